"""Integer arithmetic that the generators share."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import types

from mcstudio.native.lanes import Lanes, vectorised

_GOLDEN = 0x9E3779B97F4A7C15
_WIDE = ir.IntType(128)


def hashed(key: Lanes, index: Lanes) -> Lanes:
    """Value number `index` of SplitMix64 started at `key` (Steele, Lea and Flood 2014)."""
    mixed = key + index * _GOLDEN
    mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9
    mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EB
    return mixed ^ (mixed >> 31)


def folded(state: Lanes) -> Lanes:
    """Arithmetic mod 2⁶⁴ gives the low bits short periods, so the high half is mixed into them."""
    return state ^ (state >> 32)


def _wide(word: Lanes) -> Lanes:
    return word.like(word.builder.zext(word.value, _WIDE))


def _low_word(wide: Lanes) -> Lanes:
    return wide.like(wide.builder.trunc(wide.value, ir.IntType(64)))


def _modulus(largest: Lanes) -> Lanes:
    return _wide(largest) + 1


hash_word: Any = vectorised(types.uint64)(hashed)
fold_word: Any = vectorised(types.uint64)(folded)


@vectorised(types.uint64)
def high_product(left: Lanes, right: Lanes) -> Lanes:
    return _low_word((_wide(left) * _wide(right)) >> 64)


@vectorised(types.uint64)
def affine_mod(multiplier: Lanes, state: Lanes, increment: Lanes, largest: Lanes) -> Lanes:
    """(multiplier · state + increment) mod m. `largest` is m − 1, which fits a word even for m = 2⁶⁴."""
    whole = _wide(multiplier) * _wide(state) + _wide(increment)
    return _low_word(whole - whole / _modulus(largest) * _modulus(largest))


@vectorised(types.uint64)
def fraction_word(state: Lanes, largest: Lanes) -> Lanes:
    """state / m as a word, rounded up so that (word · m) >> 64 gives the state back."""
    return _low_word(((_wide(state) << 64) + _wide(largest)) / _modulus(largest))
