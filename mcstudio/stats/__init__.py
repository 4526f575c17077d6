"""Statistical methods for scripts, and for plugins in either engine.

In a plugin, pass its `rng` to whatever draws random numbers. In a script, `rng` may be a NumPy generator, a
seed, or None for fresh entropy.
"""

from typing import TYPE_CHECKING, Any

from mcstudio.stats.bootstrapping import bootstrap
from mcstudio.stats.classical import normal_scores, runs_needed, sign_test, t_test, variance_test, w_prime
from mcstudio.stats.fitting import fit_absolute_lambda
from mcstudio.stats.permutation import paired_test, trend_test, two_sample_test
from mcstudio.stats.quantiles import (
    batched_quantile,
    difference_sum_moments,
    difference_sum_quantile,
    grouped_quantile,
    quantile,
    signed_sums,
)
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
from mcstudio.stats.variates import (
    absolute_lambda,
    absolute_lambda_quantile,
    ar1,
    burr,
    contaminated_normal,
    discrete_inversion,
    generalized_lambda,
    mm1,
    moving_average,
    random_subset,
)

if TYPE_CHECKING:
    from mcstudio.datafile import read_data

__all__ = [
    "InputError",
    "absolute_lambda",
    "absolute_lambda_quantile",
    "ar1",
    "batch_means",
    "batched_quantile",
    "bootstrap",
    "burr",
    "choose_k",
    "contaminated_normal",
    "difference_sum_moments",
    "difference_sum_quantile",
    "discrete_inversion",
    "fit_absolute_lambda",
    "generalized_lambda",
    "grouped_quantile",
    "innovation_kurtosis",
    "mm1",
    "moving_average",
    "normal_scores",
    "paired_test",
    "quantile",
    "random_subset",
    "read_data",
    "runs_needed",
    "series_covariances",
    "series_mean",
    "series_variance",
    "sign_test",
    "signed_sums",
    "standardized_time_series",
    "t_test",
    "trend_test",
    "two_sample_test",
    "variance_test",
    "w_prime",
]


def __getattr__(name: str) -> Any:
    if name == "read_data":
        from mcstudio.datafile import read_data

        return read_data
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
