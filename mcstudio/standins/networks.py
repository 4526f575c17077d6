"""Sorting reals by bitonic networks (Batcher 1968) in vector registers: no branch depends on the data."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba.core import types

from mcstudio.native.kernel import bare_kernel, kernel
from mcstudio.native.lanes import WIDTH, Lanes, Memory, vectorised
from mcstudio.native.pointers import pointer

BLOCK = 8 * WIDTH
# None stands for a vector of +∞ past the end of the data, whose comparisons need not be emitted.
Vectors = list[Lanes | None]


def _ordered(low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    # Equal values change places, so that −0 and +0 both survive.
    return (low < high).choose(low, high), (high > low).choose(high, low)


def _reversed(lanes: Lanes) -> Lanes:
    return lanes.permuted(range(WIDTH - 1, -1, -1))


def _within(lanes: Lanes, partner_bits: int) -> Lanes:
    partners = lanes.permuted([lane ^ partner_bits for lane in range(WIDTH)])
    smaller, larger = (lanes < partners).choose(lanes, partners), (lanes > partners).choose(lanes, partners)
    return smaller.permuted([lane + WIDTH * (lane > lane ^ partner_bits) for lane in range(WIDTH)], larger)


def _within_pair(first: Lanes, second: Lanes, stages: list[int]) -> tuple[Lanes, Lanes]:
    """`_within` for two vectors at once, which needs a third fewer instructions."""
    place = list(range(2 * WIDTH))
    for partner_bits in stages:
        lows = [at for at in range(2 * WIDTH) if at < at ^ partner_bits]
        highs = [at ^ partner_bits for at in lows]
        first, second = _ordered(
            *(first.permuted([place[at] for at in half], second) for half in (lows, highs))
        )
        place = [(lows + highs).index(at) for at in range(2 * WIDTH)]
    return first.permuted(place[:WIDTH], second), first.permuted(place[WIDTH:], second)


def _within_each(vectors: Vectors, stages: list[int]) -> Vectors:
    present = [each for each in vectors if each is not None]
    for at in range(0, len(present) - 1, 2):
        present[at : at + 2] = _within_pair(present[at], present[at + 1], stages)
    for partner_bits in stages * (len(present) % 2):
        present[-1] = _within(present[-1], partner_bits)
    return [*present, *vectors[len(present) :]]


def _across(vectors: Vectors, partner_bits: int, mirrored: bool) -> None:
    for at, low in enumerate(vectors):
        if at < at ^ partner_bits and low is not None and (high := vectors[at ^ partner_bits]) is not None:
            vectors[at], high = _ordered(low, _reversed(high) if mirrored else high)
            vectors[at ^ partner_bits] = _reversed(high) if mirrored else high


def _finish_merge(vectors: Vectors, distance: int) -> Vectors:
    while distance:
        _across(vectors, distance, mirrored=False)
        distance //= 2
    return _within_each(vectors, [4, 2, 1])


def _sorted(present: list[Lanes]) -> Vectors:
    vectors = _within_each([*present, *[None] * (8 - len(present))], [1, 3, 1, 7, 2, 1])
    run = 1
    while run < len(present):
        _across(vectors, 2 * run - 1, mirrored=True)
        vectors = _finish_merge(vectors, run // 2)
        run *= 2
    return vectors[: len(present)]


def _network(count: int) -> Any:
    """Sorts the values that fill `count` vectors, the last perhaps in part. True if NaN made it fail."""

    def sort(source: Memory, out: Memory, length: Lanes) -> Lanes:
        last = (count - 1) * WIDTH
        loaded = [
            *(source.load(at) for at in range(0, last, WIDTH)),
            source.load_before(last, length, math.inf),
        ]
        undefined = loaded[0].is_nan()
        for each in loaded[1:]:
            undefined |= each.is_nan()
        *whole, partial = (each for each in _sorted(loaded) if each is not None)
        for at, lanes in enumerate(whole):
            out.store(at * WIDTH, lanes)
        out.store_before(last, length, partial)
        return undefined.any()

    return vectorised(types.boolean)(sort)


_sort_8, _sort_16, _sort_24, _sort_32, _sort_40, _sort_48, _sort_56, _sort_64 = map(_network, range(1, 9))


@bare_kernel
def _sort_block(source: Any, out: Any, length: int) -> Any:
    if length <= 16:
        return _sort_8(source, out, length) if length <= 8 else _sort_16(source, out, length)
    if length <= 32:
        return _sort_24(source, out, length) if length <= 24 else _sort_32(source, out, length)
    if length <= 48:
        return _sort_40(source, out, length) if length <= 40 else _sort_48(source, out, length)
    return _sort_56(source, out, length) if length <= 56 else _sort_64(source, out, length)


@vectorised()
def _exchange(values: Memory, low: Lanes, high: Lanes) -> None:
    smaller, larger = _ordered(values.load(low), values.load(high))
    values.store(low, smaller)
    values.store(high, larger)


@vectorised()
def _exchange_mirrored(values: Memory, low: Lanes, high: Lanes) -> None:
    smaller, larger = _ordered(values.load(low), _reversed(values.load(high)))
    values.store(low, smaller)
    values.store(high, _reversed(larger))


@vectorised()
def _finish_block(values: Memory, start: Lanes) -> None:
    vectors = _finish_merge([values.load(start + at) for at in range(0, BLOCK, WIDTH)], 4)
    for at, lanes in enumerate(vectors):
        assert lanes is not None
        values.store(start + at * WIDTH, lanes)


@kernel
def _sort_any(source: Any, out: Any, length: int) -> None:
    """Blocks are sorted in registers and merged in memory. NaN is set aside and put last, as by NumPy."""
    padded = np.empty(length + BLOCK)
    defined = 0
    for at in range(length):
        padded[defined] = source[at]
        defined += source[at] == source[at]
    end = -(-defined // BLOCK) * BLOCK
    for at in range(defined, end):
        padded[at] = math.inf
    values = pointer(padded, 0)
    for start in range(0, end, BLOCK):
        _sort_block(pointer(values, start), pointer(values, start), BLOCK)
    run = BLOCK
    while run < end:
        for middle in range(run, end, 2 * run):
            stop = min(middle + run, end)
            for high in range(middle, stop, WIDTH):
                _exchange_mirrored(values, 2 * middle - WIDTH - high, high)
            distance = run // 2
            while distance >= BLOCK:
                for start in range(middle - run + distance, stop, 2 * distance):
                    for high in range(start, min(start + distance, stop), WIDTH):
                        _exchange(values, high - distance, high)
                distance //= 2
            for start in range(middle - run, stop, BLOCK):
                _finish_block(values, start)
        run *= 2
    for at in range(defined):
        out[at] = padded[at]  # by name, which keeps it from being freed any sooner
    for at in range(defined, length):
        out[at] = math.nan


@bare_kernel
def sort_reals(source: Any, out: Any, length: int) -> None:
    """Between two pointers, which must not overlap."""
    if not 0 < length <= BLOCK or _sort_block(source, out, length):
        _sort_any(source, out, length)
