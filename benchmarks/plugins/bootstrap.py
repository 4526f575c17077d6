import numpy as np


def generate(rng, f):
    return rng.exponential(1.0, 30)


def statistic(x, f, rng):
    means = np.empty(999)
    for b in range(999):
        means[b] = rng.choice(x, len(x)).mean()
    low, high = np.percentile(means, [2.5, 97.5])
    return {"covered": low <= 1 <= high}
