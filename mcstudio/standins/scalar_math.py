"""`math` raises outside a function's domain, where numba would go on with NaN."""

from __future__ import annotations

import math
from typing import Any

from mcstudio.native.kernel import inline
from mcstudio.standins.registry import FUNCTIONS


def _strict(function: Any) -> Any:
    def checked(x: Any) -> Any:
        value = function(x)
        # The replication is then repeated in plain Python, which raises or not as it sees fit.
        if not math.isfinite(value) and math.isfinite(x):
            raise ValueError("math domain error")
        return value

    return inline(checked)


def _rounding(function: Any) -> Any:
    def checked(x: Any) -> Any:
        if not abs(x) < 2.0**63:
            raise ValueError("cannot convert to an integer")
        return function(x)

    return inline(checked)


@inline
def _logarithm(x: Any, base: float = math.e) -> float:
    if x <= 0 or base <= 0 or base == 1:
        raise ValueError("math domain error")
    return math.log(x) / math.log(base)


@inline
def _choose(n: int, k: int) -> int:
    if n < 0 or k < 0:
        raise ValueError("math.comb needs arguments that are not negative")
    ways = int(k <= n)
    for taken in range(min(k, n - k)):
        if float(ways) * (n - taken) >= 2.0**63:
            raise OverflowError("too large for compiled code")
        ways = ways * (n - taken) // (taken + 1)
    return ways


@inline
def _factorial(n: int) -> int:
    if not 0 <= n <= 20:
        raise ValueError("negative, or too large for compiled code")
    product = 1
    for factor in range(2, n + 1):
        product *= factor
    return product


_PARTIAL = "sqrt log2 log10 log1p exp expm1 asin acos acosh atanh sinh cosh gamma lgamma"
FUNCTIONS.update({id(getattr(math, name)): _strict(getattr(math, name)) for name in _PARTIAL.split()})
FUNCTIONS.update({id(function): _rounding(function) for function in (math.floor, math.ceil, math.trunc)})
FUNCTIONS.update({id(math.log): _logarithm, id(math.comb): _choose, id(math.factorial): _factorial})
