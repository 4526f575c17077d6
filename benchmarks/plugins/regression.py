import numpy as np

BETA = np.array([1.0, 0.5, -0.5, 0.0])


def generate(rng, f):
    X = np.column_stack([np.ones(100), rng.normal(size=(100, 3))])
    return X, X @ BETA + rng.normal(size=100)


def statistic(data, f):
    X, y = data
    b = np.linalg.solve(X.T @ X, X.T @ y)
    residuals = y - X @ b
    return {"slope": b[1], "variance": residuals @ residuals / (len(y) - 4)}
