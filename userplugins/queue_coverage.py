from mcstudio import stats

WARM_UP = 459


def generate(rng, f):
    return stats.mm1(rng, f.rho, WARM_UP + 20 * f.k, start="empty")[WARM_UP:]


def covers(interval, f):
    return interval.low <= 1 / (1 - f.rho) <= interval.high


def statistic(times, f):
    return {
        "independence": covers(stats.t_test(times, confidence=0.9), f),
        "batch_means": covers(stats.batch_means(times, f.k, confidence=0.9), f),
        "standardized": covers(stats.standardized_time_series(times, f.k, confidence=0.9), f),
        "systematic": covers(stats.series_mean(times, k=f.k, confidence=0.9), f),
    }
