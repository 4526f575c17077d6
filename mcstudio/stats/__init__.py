"""Statistical methods for scripts, and for plugins in either engine.

In a plugin, pass its `rng` to whatever draws random numbers. In a script, `rng` may be a NumPy generator, a
seed, or None for fresh entropy.
"""

from mcstudio.stats.bootstrapping import bootstrap
from mcstudio.stats.permutation import paired_test, trend_test, two_sample_test
from mcstudio.stats.results import InputError
from mcstudio.stats.series import (
    batch_means,
    choose_k,
    innovation_kurtosis,
    series_covariances,
    series_mean,
    series_variance,
    standardized_time_series,
)

__all__ = [
    "InputError",
    "batch_means",
    "bootstrap",
    "choose_k",
    "innovation_kurtosis",
    "paired_test",
    "series_covariances",
    "series_mean",
    "series_variance",
    "standardized_time_series",
    "trend_test",
    "two_sample_test",
]
