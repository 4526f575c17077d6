import numpy as np

from mcstudio import stats


def prepare(f, rng):
    """The critical value, from 100,000 normal samples. Its own error is not in the reported mcse."""
    scores = stats.normal_scores(f.n)
    samples = np.sort(rng.standard_normal((100_000, f.n)))
    null = (samples @ scores) ** 2 / (f.n * samples.var(axis=1) * (scores @ scores))
    family, _, number = f.data.partition(" ")
    return {
        "scores": scores,
        "critical": stats.quantile(null, 0.05).estimate,
        "family": family,
        "parameter": float(number or 0),  # t's degrees of freedom, or the outliers' sd
    }


def generate(rng, f):
    if f.family == "t":
        return rng.standard_t(f.parameter, f.n)
    if f.family == "outliers":
        return stats.contaminated_normal(rng, f.n, share=0.1, scale=f.parameter)
    return rng.standard_normal(f.n)


def statistic(x, f):
    return {"rejected": stats.w_prime(x, f.scores) < f.critical}
