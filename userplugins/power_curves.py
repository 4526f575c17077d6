from mcstudio import stats


def generate(rng, f):
    return rng.standard_normal(20)


def statistic(x, f):
    mean = stats.t_test(x[:10], confidence=0.975, alternative="greater")
    variance = stats.variance_test(x[:10])
    median = stats.sign_test(x)
    return {
        "t_low": mean.low,
        "variance_low": variance.low,
        "variance_high": variance.high,
        "sign_low": median.low,
        "sign_high": median.high,
    }
