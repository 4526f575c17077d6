import numpy as np

from mcstudio import stats


def generate(rng, f):
    return rng.normal(1, 1, f.n) if f.distribution == "normal" else rng.exponential(1, f.n)


def covers(interval):
    return interval.low <= 1 <= interval.high


def statistic(x, f, rng):
    found = stats.bootstrap(x, np.mean, resamples=999, rng=rng)
    return {
        "percentile": covers(found.percentile),
        "basic": covers(found.basic),
        "bca": covers(found.bca),
        "t": covers(stats.t_test(x)),
    }
