"""What the library's functions return, and the options that several of them share."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mcstudio.errors import StudioError

Reals: TypeAlias = NDArray[np.float64]
Random: TypeAlias = "np.random.Generator | int | None"
Alternative = Literal["two-sided", "less", "greater"]


class InputError(StudioError, ValueError):
    """The data or an option does not suit the method."""


class Interval(NamedTuple):
    """A confidence interval."""

    low: float
    high: float


class Bootstrap(NamedTuple):
    """What `bootstrap` finds. `distribution` holds the statistic of each resample."""

    estimate: float
    standard_error: float
    bias: float
    mse: float
    within: float
    percentile: Interval
    basic: Interval
    bca: Interval
    distribution: Reals


class PermutationTest(NamedTuple):
    """`method` is "exact", "simulated" or "normal"; `mcse` is 0 unless the p-value was simulated."""

    statistic: float
    p_value: float
    method: str
    mcse: float
    null_mean: float
    null_variance: float


class Inference(NamedTuple):
    """An estimate, its confidence limits, and the test that goes with them."""

    estimate: float
    standard_error: float
    low: float
    high: float
    statistic: float
    df: float
    p_value: float


class SeriesInference(NamedTuple):
    """An `Inference` from a correlated series, with the row length or batch size `k` that was used.

    `estimator_variance` is the squared standard error. Where it comes out negative, what rests on it is NaN.
    """

    estimate: float
    standard_error: float
    low: float
    high: float
    statistic: float
    df: float
    p_value: float
    k: int
    estimator_variance: float


class Dependence(NamedTuple):
    """What `choose_k` finds. A small `ljung_box_p` means that no ARMA model fitted well."""

    k: int
    ar_order: int
    ma_order: int
    ljung_box_p: float
    von_neumann_p: float


class Quantile(NamedTuple):
    """A quantile and its limits. `confidence` is the level attained, which may exceed the one asked for."""

    estimate: float
    low: float
    high: float
    confidence: float


class Lambdas(NamedTuple):
    """The absolute lambda distribution's λ₁ to λ₄."""

    location: float
    scale: float
    power: float
    split: float
