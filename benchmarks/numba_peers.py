"""Each workload as explicit loops for numba: no allocation inside them, no bounds checks, and fastmath."""

import numba
import numpy as np

from benchmarks.numpy_peers import BETA, POINTS, generator, unit_scores

compiled = numba.njit(fastmath=True, error_model="numpy")


@compiled
def _insert(ordered, filled, value):
    while filled and ordered[filled - 1] > value:
        ordered[filled] = ordered[filled - 1]
        filled -= 1
    ordered[filled] = value


@compiled
def _wprime(rng, count, df, scores):
    n = len(scores)
    x, values = np.empty(n), np.empty(count)
    for replication in range(count):
        for at in range(n):
            _insert(x, at, rng.standard_t(df) if df else rng.standard_normal())
        total = squares = along = 0.0
        for at in range(n):
            total += x[at]
            squares += x[at] * x[at]
            along += x[at] * scores[at]
        values[replication] = along * along / (squares - total * total / n)
    return values


def wprime(count):
    rng = generator()
    return np.concatenate([_wprime(rng, count, float(df), unit_scores(n)) for n, df in POINTS])


@compiled
def _t_test(rng, count):
    values = np.empty(count)
    for replication in range(count):
        first = second = squares = 0.0
        for _ in range(20):
            x, y = rng.standard_normal(), rng.standard_normal() + 0.5
            first, second, squares = first + x, second + y, squares + x * x + y * y
        squares -= (first * first + second * second) / 20
        values[replication] = (second - first) / 20 / np.sqrt(squares / 380)
    return values


@compiled
def _robust(rng, count):
    x, values = np.empty(50), np.empty((2, count))
    for replication in range(count):
        for at in range(50):
            _insert(x, at, rng.standard_gamma(2.0))
        values[0, replication], values[1, replication] = (x[24] + x[25]) / 2, x[5:45].mean()
    return values[0]


@compiled
def _bootstrap(rng, count):
    x, covered = np.empty(30), np.empty(count)
    means = np.empty(999)
    for replication in range(count):
        for at in range(30):
            x[at] = rng.standard_exponential()
        for resample in range(999):
            total = 0.0
            for _ in range(30):
                total += x[np.uint64(rng.random() * 30)]
            means[resample] = total / 30
        low, high = np.percentile(means, (2.5, 97.5))
        covered[replication] = low <= 1 <= high
    return covered


@compiled
def _regression(rng, count):
    row, products, values = np.ones(5), np.empty((5, 5)), np.empty((2, count))
    for replication in range(count):
        products[:] = 0.0
        for _ in range(100):
            row[4] = BETA[0] + rng.standard_normal()
            for at in range(1, 4):
                row[at] = rng.standard_normal()
                row[4] += BETA[at] * row[at]
            for at in range(5):
                for other in range(5):
                    products[at, other] += row[at] * row[other]
        for pivot in range(4):  # Gauss–Jordan, which leaves the residual sum of squares in the corner
            for at in range(5):
                factor = products[at, pivot] / products[pivot, pivot] * (at != pivot)
                for other in range(5):
                    products[at, other] -= factor * products[pivot, other]
        values[0, replication], values[1, replication] = products[1, 4] / products[1, 1], products[4, 4] / 96
    return values[0]


def t_test(count):
    return _t_test(generator(), count)


def robust(count):
    return _robust(generator(), count)


def bootstrap(count):
    return _bootstrap(generator(), count)


def regression(count):
    return _regression(generator(), count)
