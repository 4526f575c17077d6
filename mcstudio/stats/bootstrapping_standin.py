"""`bootstrap` in compiled plugins. The loop that calls a user's statistic is compiled with the plugin."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.core import errors, types
from numba.extending import overload

from mcstudio.native.kernel import inline, typed_kernel
from mcstudio.standins import ordering, reductions  # noqa: F401  (they register np.median and np.mean)
from mcstudio.standins.registry import FUNCTIONS
from mcstudio.standins.shapes import dimensions, element, reals
from mcstudio.stats import bootstrapping
from mcstudio.stats import bootstrapping_kernels as kernels
from mcstudio.stats.routine import check_finite
from mcstudio.streams.layout import STREAM_TYPE


def _is_samples(data: Any) -> bool:
    return isinstance(data, types.BaseTuple) and dimensions(data) > 1


@typed_kernel
def _planned(stream: Any, data: Any, options: Any) -> Any:
    @inline
    def plan(stream: Any, pooled: Any, first: int, second: int, options: Any) -> Any:
        check_finite(pooled)
        return kernels.planned(
            stream, pooled, kernels.bounds_of(first, second), options, kernels.BLOCK_VALUES
        )

    @inline
    def one(stream: Any, data: Any, options: Any) -> Any:
        values = reals(data)
        pooled = np.empty(values.size)
        for at, value in enumerate(values.flat):
            pooled[at] = value
        return plan(stream, pooled, len(values), 0, options)

    def two(stream: Any, data: Any, options: Any) -> Any:
        first, second = reals(data[0]), reals(data[1])
        if len(second) == 0:
            raise ValueError("a sample is empty")
        pooled = np.empty(len(first) + len(second))
        for at in range(len(pooled)):
            pooled[at] = first[at] if at < len(first) else second[at - len(first)]
        return plan(stream, pooled, len(first), len(second), options)

    if not _is_samples(data):
        return lambda stream, data, options: one(stream, data, options)
    return two if len(data) == 2 else lambda stream, data, options: one(stream, data[0], options)


@typed_kernel
def _arguments(block: Any, row: Any, cuts: Any, data: Any) -> Any:
    """A row of the block, in the form that `data` has."""
    if _is_samples(data):
        return lambda block, row, cuts, data: (block[row, : cuts[1]], block[row, cuts[1] :])
    return lambda block, row, cuts, data: (block[row].reshape(cuts[1], block.shape[1] // cuts[1]),)


def bootstrap(*arguments: Any, **options: Any) -> Any:
    """Only for compiled code, where `_choose` gives its body."""
    raise NotImplementedError


def _choose(
    data: Any,
    statistic: Any = "mean",
    resamples: Any = 9999,
    confidence: Any = 0.95,
    within: Any = None,
    target: Any = None,
    rng: Any = None,
) -> Any:
    if rng != STREAM_TYPE:
        raise errors.TypingError("stats.bootstrap needs the plugin's rng, as rng=rng")
    parts = tuple(data) if _is_samples(data) else (data,)
    deepest = 1 if _is_samples(data) else 2
    if len(parts) > 2 or not all(element(each) and 1 <= dimensions(each) <= deepest for each in parts):
        raise errors.TypingError("stats.bootstrap compiles for one array, or a tuple of two samples")
    single = len(parts) == 1 and dimensions(parts[0]) == 1
    name = ""
    for each, function in bootstrapping.NAMED_FUNCTIONS.items():
        if dimensions(data) == 1 and statistic == FUNCTIONS[id(function)]._numba_type_:
            name = each

    def body(
        data: Any,
        statistic: Any = "mean",
        resamples: Any = 9999,
        confidence: Any = 0.95,
        within: Any = None,
        target: Any = None,
        rng: Any = None,
    ) -> Any:
        # numba prunes the branches on these constants before it looks at types.
        if known:
            return kernels.named(data, name, resamples, confidence, within, target, rng)
        if by_name:
            return kernels.named(data, statistic, resamples, confidence, within, target, rng)
        options = kernels.checked_options(resamples, confidence, within, target)
        plan = _planned(rng, data, options)
        statistics, done = plan.statistics, 0
        while done < len(statistics):
            block = kernels.next_block(rng, plan, done)
            for row in range(len(block)):
                if single:
                    statistics[done + row] = statistic(block[row])
                else:
                    statistics[done + row] = statistic(*_arguments(block, row, plan.cuts, data))
            done += len(block)
        return kernels.summary(plan, options)

    known, by_name = bool(name), not isinstance(statistic, types.Callable)
    return body


# Inlined, because a function passed on as an argument would keep the plugin out of the disk cache.
overload(bootstrap, jit_options={"forceinline": True}, strict=False, prefer_literal=True)(_choose)
FUNCTIONS[id(bootstrapping.bootstrap)] = bootstrap
