import math

import numpy as np

from mcstudio import stats


def generate(rng, f):
    return 1 + stats.contaminated_normal(rng, f.n, share=f.outliers, scale=3)


def statistic(x, f):
    mean, median = stats.t_test(x), stats.sign_test(x)
    cut = f.n // 5
    kept = np.sort(x)[cut : f.n - cut]
    # The trimmed mean's standard error comes from the winsorized sample.
    winsorized = np.minimum(np.maximum(x, kept[0]), kept[-1])
    return {
        "mean": mean.estimate,
        "mean_se": mean.standard_error,
        "mean_df": mean.df,
        "trimmed": kept.mean(),
        "trimmed_se": winsorized.std(ddof=1) * math.sqrt(f.n) / len(kept),
        "trimmed_df": len(kept) - 1,
        "median": median.estimate,
        "median_low": median.low,
        "median_high": median.high,
    }
