from mcstudio import stats


def generate(rng, f):
    first = f.sd_ratio * stats.contaminated_normal(rng, f.n, share=f.outliers)
    return first, stats.contaminated_normal(rng, f.n * f.size_ratio, share=f.outliers)


def statistic(samples, f):
    """Rejections over their nominal rate, so a sound test averages 1."""
    x, y = samples
    return {
        "pooled": (stats.t_test(x, y, pooled=True).p_value <= f.alpha) / f.alpha,
        "welch": (stats.t_test(x, y).p_value <= f.alpha) / f.alpha,
    }
