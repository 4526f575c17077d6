import numpy as np

from mcstudio import stats

WEIGHTS = np.ones(10)


def generate(rng, f):
    return stats.moving_average(rng, WEIGHTS, 50 * f.k)


def covers(interval):
    return interval.low <= 0 <= interval.high


def statistic(x, f):
    return {
        "independence": covers(stats.t_test(x, confidence=0.8)),
        "batch_means": covers(stats.batch_means(x, f.k, confidence=0.8)),
        "systematic": covers(stats.series_mean(x, k=f.k, confidence=0.8)),
    }
