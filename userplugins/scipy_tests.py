from scipy.stats import jarque_bera, shapiro, skewnorm


def generate(rng, f):
    return skewnorm.rvs(f.slant, size=f.n, random_state=rng)


def statistic(x, f):
    return {"shapiro_wilk": shapiro(x).pvalue <= 0.05, "jarque_bera": jarque_bera(x).pvalue <= 0.05}
