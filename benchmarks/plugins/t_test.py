import numpy as np


def generate(rng, f):
    return rng.normal(0, 1, 20), rng.normal(0.5, 1, 20)


def statistic(data, f):
    x, y = data
    pooled = (x.var(ddof=1) + y.var(ddof=1)) / 2
    return {"t": (y.mean() - x.mean()) / np.sqrt(pooled * (1 / len(x) + 1 / len(y)))}
