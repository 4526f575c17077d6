"""W′'s random numbers and nothing else: the floor under its time."""


def generate(rng, f):
    return rng.standard_normal(f.n) if f.df == 0 else rng.standard_t(f.df, f.n)


def statistic(x, f):
    return x[0] > 0
