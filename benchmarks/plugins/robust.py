import numpy as np


def generate(rng, f):
    return rng.gamma(2.0, 1.0, 50)


def statistic(x, f):
    return {"median": np.median(x), "trimmed": np.sort(x)[5:-5].mean()}
