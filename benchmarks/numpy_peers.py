"""Each workload vectorised by hand: NumPy's quickest generator, in chunks that stay in the cache.

A peer takes a number of replications and returns the values of the plugin's first output.
"""

import numpy as np
from scipy.stats import norm

from benchmarks.plugins.regression import BETA

POINTS = [(n, df) for n in (5, 10, 15, 20, 25, 50) for df in (0, 1, 2, 3, 4, 10)]
_VALUES_A_CHUNK = 40_000


def generator():
    return np.random.Generator(np.random.SFC64(1))


def unit_scores(n):
    scores = norm.ppf((np.arange(n) + 0.5) / n)
    return scores / np.linalg.norm(scores)


def _chunked(count, values_each, compute):
    size = _VALUES_A_CHUNK // values_each
    return np.concatenate([compute(min(size, count - start)) for start in range(0, count, size)])


def _polar_t(rng, df, shape):
    """Bailey's form, as mcstudio draws t, in NumPy's vector functions. tan is vectorised and sin is not."""
    radius, angle = rng.random(shape), rng.random(shape)
    np.log(radius, out=radius)
    radius *= -2 / df
    np.expm1(radius, out=radius)
    angle -= 0.5
    angle *= np.pi
    np.tan(angle, out=angle)
    radius *= df
    radius /= 1 + angle * angle
    np.sqrt(radius, out=radius)
    radius *= angle
    return radius


def wprime(count, draw_t=np.random.Generator.standard_t):
    rng = generator()

    def at_point(n, df):
        weights = np.column_stack([unit_scores(n), np.full(n, n**-0.5)])

        def compute(size):
            x = draw_t(rng, df, (size, n)) if df else rng.standard_normal((size, n))
            x.sort()
            along, level = (x @ weights).T
            return along**2 / (np.einsum("ij,ij->i", x, x) - level**2)

        return _chunked(count, n, compute)

    return np.concatenate([at_point(n, df) for n, df in POINTS])


def wprime_with_own_sampler(count):
    return wprime(count, _polar_t)


def wprime_loop(count):
    """Not vectorised: the plugin's own lines in a bare loop."""
    rng, values = generator(), []
    for n, df in POINTS:
        scores = unit_scores(n)
        for _ in range(count):
            x = rng.standard_normal(n) if df == 0 else rng.standard_t(df, n)
            values.append(np.corrcoef(np.sort(x), scores)[0, 1] ** 2)
    return np.array(values)


def t_test(count):
    rng, average = generator(), np.full(20, 1 / 20)

    def compute(size):
        x = rng.standard_normal((2, 20, size))
        means = average @ x
        squares = np.einsum("gij,gij->j", x, x) - 20 * (means**2).sum(axis=0)
        return (means[1] + 0.5 - means[0]) / np.sqrt(squares / 380)

    return _chunked(count, 40, compute)


def robust(count):
    rng, weights = generator(), np.zeros((50, 2))
    weights[24:26, 0], weights[5:45, 1] = 1 / 2, 1 / 40

    def compute(size):
        x = rng.standard_gamma(2.0, (size, 50))
        x.sort()
        return (x @ weights)[:, 0]

    return _chunked(count, 50, compute)


def bootstrap(count):
    rng, average, covered = generator(), np.full(30, 1 / 30), np.empty(count)
    for at in range(count):
        x = rng.standard_exponential(30)
        means = x.take(rng.integers(0, 30, (999, 30)), mode="wrap") @ average
        means.sort()
        covered[at] = 0.05 * means[24] + 0.95 * means[25] <= 1 <= 0.95 * means[973] + 0.05 * means[974]
    return covered


def regression(count):
    rng = generator()

    def compute(size):
        rows = np.ones((size, 5, 100))  # the intercept, the predictors and y
        rows[:, 1:] = rng.standard_normal((size, 4, 100))
        rows[:, 4] += BETA @ rows[:, :4]
        products = rows @ rows.transpose(0, 2, 1)
        b = np.linalg.solve(products[:, :4, :4], products[:, :4, 4:])[..., 0]
        variance = (products[:, 4, 4] - (b * products[:, :4, 4]).sum(axis=1)) / 96
        return np.stack([b[:, 1], variance])[0]

    return _chunked(count, 500, compute)
