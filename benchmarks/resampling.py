"""The bootstrap and the permutation tests beside SciPy's, at n = 30 on one core.

Both sides draw 9,999 resamples, and SciPy gets vectorised statistics, its fastest form.
"""

from __future__ import annotations

import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.stats

from mcstudio import stats

N = 30
REPEATS = 7
Call = Callable[[], Any]


def workloads() -> dict[str, tuple[Call, Call]]:
    rng = np.random.default_rng(1)
    x, y = rng.exponential(size=(2, N))
    weeks = np.arange(1.0, N + 1)

    def bootstrap(name: Any, statistic: Any) -> tuple[Call, Call]:
        return partial(stats.bootstrap, x, name, rng=rng), partial(
            scipy.stats.bootstrap, (x,), statistic, rng=rng
        )

    def permutation(test: Any, samples: Any, kind: str, statistic: Any) -> tuple[Call, Call]:
        theirs = partial(
            scipy.stats.permutation_test, samples, statistic, permutation_type=kind, vectorized=True
        )
        return partial(test, *samples, method="simulated", rng=rng), partial(theirs, rng=rng)

    return {
        "bootstrap of the mean, BCa": bootstrap("mean", np.mean),
        "bootstrap of the median, BCa": bootstrap("median", np.median),
        "bootstrap of the sd, BCa": bootstrap("sd", partial(np.std, ddof=1)),
        "paired test": permutation(stats.paired_test, (x - y,), "samples", np.sum),
        "two-sample test": permutation(
            stats.two_sample_test, (x, y), "independent", lambda x, y, axis: x.sum(axis)
        ),
        "trend test": permutation(stats.trend_test, (x,), "pairings", lambda x, axis: x @ weeks),
    }


def _seconds(call: Call) -> float:
    call()  # compiling and importing are not what is measured
    return min(timeit.repeat(call, number=3, repeat=REPEATS)) / 3


def measure() -> dict[str, dict[str, float]]:
    """Seconds for one call, by workload."""
    return {
        name: {"ours": _seconds(ours), "scipy": _seconds(theirs)}
        for name, (ours, theirs) in workloads().items()
    }


if __name__ == "__main__":
    for name, seconds in measure().items():
        ours, theirs = seconds["ours"], seconds["scipy"]
        print(f"{name:30}{ours * 1e3:8.2f} ms   SciPy {theirs * 1e3:8.2f} ms{theirs / ours:8.1f}×")
