"""The performance measures of Morris, White and Crowther (2019), as the R package rsimsum defines them."""

from __future__ import annotations

import enum
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from mcstudio.analysis.averages import CONFIDENCE, Flags, Means, Z
from mcstudio.results.moments import Reals

#: Each measure's name in tables, and in words.
MEASURES = {
    "bias": "Bias",
    "relative_bias": "Relative bias",
    "empirical_se": "Empirical SE",
    "mse": "Mean squared error",
    "relative_precision": "Gain in precision (%)",
    "model_se": "Model SE",
    "relative_error": "Error in model SE (%)",
    "coverage": "Coverage",
    "bias_eliminated_coverage": "Bias-eliminated coverage",
    "power": "Power",
}


class Measure(NamedTuple):
    estimate: float  # NaN if undefined
    mcse: float
    used: int  # the replications that had what the measure needs


class Estimates(NamedTuple):
    """One method's results in some replications. NaN is missing."""

    estimate: Reals
    truth: Reals | float
    reference: Reals  # the reference method's estimate in the same replications
    se: Reals | None = None
    df: Reals | float | None = None
    lower: Reals | None = None
    upper: Reals | None = None

    def standard_errors(self) -> Reals:
        if self.se is None:
            return np.full(len(self.estimate), np.nan)
        return np.where(np.isfinite(self.se) & (self.se >= 0), self.se, np.nan)

    def limits(self) -> tuple[Reals, Reals]:
        if self.lower is not None and self.upper is not None:
            return self.lower, self.upper
        reach = self.standard_errors() * self._critical_value()
        centre = np.where(np.isfinite(self.estimate), self.estimate, np.nan)
        return centre - reach, centre + reach

    def _critical_value(self) -> Reals | float:
        if self.df is None:
            return Z
        from scipy.special import stdtrit

        distinct, places = np.unique(self.df, return_inverse=True)
        return np.asarray(np.where(distinct == np.inf, Z, stdtrit(distinct, (1 + CONFIDENCE) / 2))[places])

    def subsets(self) -> Reals:
        """The estimate wherever it is, where it has a standard error, and where it has a reference; that."""
        paired = np.isfinite(self.estimate) & np.isfinite(self.reference)
        with_se = _only(self.estimate, ~np.isnan(self.standard_errors()))
        return np.array([self.estimate, with_se, _only(self.estimate, paired), _only(self.reference, paired)])


class _Of(enum.IntEnum):
    """The series whose means make up the measures. A spread is a squared deviation from the mean."""

    ERROR, RELATIVE_ERROR, SQUARED_ERROR, SE_SQUARED, SE_SQUARED_WITH_ESTIMATE = range(5)
    SPREAD, SPREAD_WITH_SE, PAIRED_SPREAD, REFERENCE_SPREAD, PAIRED_PRODUCT = range(5, 10)
    COVERS_TRUTH, COVERS_MEAN, EXCLUDES_ZERO = range(10, 13)


def _only(values: Reals | Flags, where: Flags) -> Reals:
    return np.where(where, values, np.nan)


def _series(part: Estimates, centres: Reals) -> Reals:
    error, se_squared = part.estimate - part.truth, part.standard_errors() ** 2
    deviations = part.subsets() - centres[:, None]
    lower, upper = part.limits()
    bounded = ~(np.isnan(lower) | np.isnan(upper))

    def covers(value: Reals | float) -> Reals:
        return _only((lower <= value) & (value <= upper), bounded & np.isfinite(value))

    return np.array(
        [
            *(error, error / part.truth, error**2, se_squared, _only(se_squared, np.isfinite(part.estimate))),
            *deviations**2,
            deviations[2] * deviations[3],
            *(covers(part.truth), covers(centres[0]), 1 - covers(0.0)),
        ]
    )


def measure(parts: Callable[[], Iterable[Estimates]], group_size: int = 1) -> dict[str, Measure]:
    """All ten, in two passes over `parts`. Replications are independent between groups of `group_size`."""
    with np.errstate(all="ignore"):
        first, means = Means(4, 1), Means(len(_Of), group_size)
        for part in parts():
            first.add(part.subsets())
        centres = np.array([first.mean(subset) for subset in range(4)])
        for part in parts():
            means.add(_series(part, centres))
        return dict(zip(MEASURES, _measures(means), strict=True))


def _measures(means: Means) -> list[Measure]:
    mean, count = means.mean, means.count

    def result(value: float, error: float, slopes: dict[int, np.float64 | float]) -> Measure:
        """`error` holds for independent replications; `slopes`, in the series' means, serve for groups."""
        if not math.isfinite(value):
            value = error = math.nan
        elif means.group_size > 1:
            error = means.grouped_error(slopes)
        return Measure(float(value), float(error), count(next(iter(slopes))))

    def average(series: _Of) -> Measure:
        return result(mean(series), np.sqrt(means.variance(series) / count(series)), {series: 1.0})

    def share(series: _Of) -> Measure:
        hits = np.round(mean(series) * count(series)) / count(series)
        return result(hits, np.sqrt(hits * (1 - hits) / count(series)), {series: 1.0})

    def sd(spread: _Of) -> np.float64:
        return np.float64(np.sqrt(mean(spread) * count(spread) / (count(spread) - 1)))

    def slope(value: np.float64, series: _Of, power: float) -> np.float64 | float:
        """Of a `value` that is proportional to this power of the series' mean."""
        return power * value / mean(series) if value else 0.0

    def empirical_se() -> Measure:
        value = sd(_Of.SPREAD)
        error = value / np.sqrt(2 * (count(_Of.SPREAD) - 1))
        return result(value, error, {_Of.SPREAD: slope(value, _Of.SPREAD, 0.5)})

    def relative_precision() -> Measure:
        own, other = _Of.PAIRED_SPREAD, _Of.REFERENCE_SPREAD
        ratio = mean(other) / mean(own)
        explained = mean(_Of.PAIRED_PRODUCT) / mean(own) * (mean(_Of.PAIRED_PRODUCT) / mean(other))
        error = 200 * ratio * np.sqrt(np.maximum(1 - explained, 0) / (count(own) - 1))
        gain = 100 * ratio
        found = result(gain - 100, error, {own: slope(gain, own, -1), other: slope(gain, other, 1)})
        return found._replace(mcse=0.0) if ratio == 1 and error == 0 else found

    def model_se() -> Measure:
        series = _Of.SE_SQUARED
        value = np.sqrt(mean(series))
        rate = slope(value, series, 0.5)
        return result(value, rate * np.sqrt(means.variance(series) / count(series)), {series: rate})

    def relative_error() -> Measure:
        model, spread = _Of.SE_SQUARED_WITH_ESTIMATE, _Of.SPREAD_WITH_SE
        ratio, used = 100 * np.sqrt(mean(model)) / sd(spread), means.counts[spread]
        error = ratio * np.sqrt(means.variance(model) / (4 * used * mean(model) ** 2) + 1 / (2 * (used - 1)))
        return result(
            ratio - 100, error, {spread: slope(ratio, spread, -0.5), model: slope(ratio, model, 0.5)}
        )

    return [
        *(average(_Of.ERROR), average(_Of.RELATIVE_ERROR), empirical_se(), average(_Of.SQUARED_ERROR)),
        *(relative_precision(), model_se(), relative_error()),
        *(share(_Of.COVERS_TRUTH), share(_Of.COVERS_MEAN), share(_Of.EXCLUDES_ZERO)),
    ]
