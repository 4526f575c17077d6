"""Figures with their Monte Carlo errors, as text."""

from __future__ import annotations

import math
from collections.abc import Sequence

from mcstudio.results import digits

#: Standard errors in the half-width of a 95% interval.
Z = 1.96


def pair(value: float, error: float) -> str:
    return digits.UNDEFINED if math.isnan(value) else " ± ".join(digits.with_error(value, error))


def aligned_pairs(pairs: Sequence[tuple[float, float]]) -> list[str]:
    """For a flush-right column, with each ± under the one above."""
    texts = [pair(*each).partition(" ±") for each in pairs]
    width = max((len(sign + error) for _, sign, error in texts), default=0)
    return [value + (sign + error).ljust(width) for value, sign, error in texts]
