from mcstudio import stats


def prepare(f):
    shape = 4 / f.skewness**2
    return {"shape": shape, "mean": (1 + f.theta) * shape}


def generate(rng, f):
    return stats.moving_average(rng, [1.0, f.theta], f.n, shape=f.shape)


def statistic(x, f):
    return {"rejected": stats.t_test(x, null=f.mean).p_value <= 0.05}
