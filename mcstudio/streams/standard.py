"""The standard variates from which the samplers are made. Each fills `out[:count]` from a stream."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numba.core import types

from mcstudio.native import elementary
from mcstudio.native.foreign import scipy_special
from mcstudio.native.kernel import bare_kernel, inline
from mcstudio.native.lanes import WIDTH, Lanes, Memory, vectorised
from mcstudio.native.pointers import pointer
from mcstudio.streams.layout import BATCH, half_open_unit, next_open_unit, take, take_vectors

_PAIR = 2 * WIDTH
_LARGEST = float(np.finfo(float).max)
# Below this, U^(−2/df) can overflow although the variate does not.
_SMALLEST_VECTOR_DF = 0.125
# Above this, t and normal quantiles agree to rounding.
_NORMAL_DF = 1e18
normal_quantile = scipy_special("ndtri", 1)
_t_quantile = scipy_special("stdtrit", 2)
_gamma_quantile = scipy_special("gammaincinv", 2)


def _polar(words: Memory, at: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """From sixteen words: −log U; an angle within a quarter turn of zero, over π; and a sign bit."""
    turn = words.load(at + WIDTH)
    depth = 0.0 - elementary.log(elementary.open_unit(words.load(at)))
    return depth, elementary.open_unit(turn << 1) - 0.5, turn & (1 << 63)


@vectorised()
def _sixteen_normals(words: Memory, at: Lanes, out: Memory, end: Lanes) -> None:
    """Box and Muller (1958)."""
    depth, angle, sign = _polar(words, at)
    radius = (depth + depth).sqrt()
    out.store_before(at, end, radius * elementary.sin_pi(angle))
    cosine = (elementary.sin_pi(0.5 - abs(angle)).reinterpreted() ^ sign).reinterpreted()
    out.store_before(at + WIDTH, end, radius * cosine)


@vectorised()
def _eight_normals(words: Memory, at: Lanes, out: Memory, end: Lanes) -> None:
    depth, angle, _ = _polar(words, at * 2)
    out.store_before(at, end, (depth + depth).sqrt() * elementary.sin_pi(angle))


@vectorised()
def _eight_ts(words: Memory, at: Lanes, out: Memory, end: Lanes, df: Lanes, power: Lanes) -> None:
    """The same polar form with the radius of a bivariate t (Bailey 1994)."""
    depth, angle, _ = _polar(words, at * 2)
    out.store_before(at, end, (elementary.expm1(depth * power) * df).sqrt() * elementary.sin_pi(angle))


@vectorised()
def _eight_exponentials(words: Memory, at: Lanes, out: Memory, end: Lanes) -> None:
    out.store_before(at, end, 0.0 - elementary.log(elementary.open_unit(words.load(at) ^ -1)))


@vectorised(types.boolean)
def _eight_gamma_trials(words: Memory, at: Lanes, out: Memory, end: Lanes, mode: Lanes, step: Lanes) -> Lanes:
    """Marsaglia and Tsang (2000) on the normals in `out`. Rejections become −1; true if there are any."""
    normal = out.load_before(at, end, 0.0)
    root = normal.times_plus(step, 1.0)
    cube = root * root * root
    possible = root > 1e-90
    bound = (1.0 - cube + elementary.log(possible.choose(cube, 1.0))).times_plus(mode, normal * normal * 0.5)
    accepted = possible & (elementary.log(elementary.open_unit(words.load(at))) < bound)
    variates = accepted.choose(cube * mode, -1.0)
    out.store_before(at, end, variates)
    return (variates < 0.0).any()


@inline
def _whole(count: int, unit: int) -> int:
    return (count + unit - 1) & -unit


def _in_batches(step: Any, width: int, words_each: int) -> Any:
    """(stream, out, count, *parameters), by a `step` that makes `width` variates."""

    # A kernel apart: across the call for more words, all the step's constants would be saved and restored.
    def transform(words: Any, out: Any, count: int, parameters: Any) -> None:
        at = 0
        while at < count:
            step(words, at, out, count, *parameters)
            at += width

    batch, transform_batch = BATCH // words_each, bare_kernel(transform, step.__name__)

    @inline
    def fill(stream: Any, out: Any, count: int, parameters: Any) -> None:
        while count > 0:
            size = min(batch, count)
            transform_batch(take_vectors(stream, words_each * _whole(size, width)), out, size, parameters)
            out, count = pointer(out, size), count - size

    return fill


_fill_normals = _in_batches(_sixteen_normals, _PAIR, 1)
_fill_normals_as_ts = _in_batches(_eight_normals, WIDTH, 2)
_fill_ts = _in_batches(_eight_ts, WIDTH, 2)


@inline
def next_normal(stream: Any) -> Any:
    if stream.normals_left == 0:
        _sixteen_normals(take(stream, _PAIR), 0, stream.normals, _PAIR)
        stream.normals_left = _PAIR
    stream.normals_left -= 1
    return stream.normals[_PAIR - 1 - stream.normals_left]


@bare_kernel
def uniforms(stream: Any, out: Any, count: int) -> None:
    for start in range(0, count, BATCH):
        size = min(BATCH, count - start)
        words = take(stream, size)
        for at in range(size):
            out[start + at] = half_open_unit(words[at])


@bare_kernel
def exponentials(stream: Any, out: Any, count: int) -> None:
    for start in range(0, count, BATCH):
        size = min(BATCH, count - start)
        words = take(stream, size)
        for at in range(0, size, WIDTH):
            _eight_exponentials(words, at, pointer(out, start), size)


@bare_kernel
def normals(stream: Any, out: Any, count: int) -> None:
    if stream.inversion:
        for at in range(count):
            out[at] = normal_quantile(next_open_unit(stream))
    elif stream.common:
        # Words are spent as for t, so that design points with normal and with t data stay in step.
        _fill_normals_as_ts(stream, out, count, ())
    elif count == 1:
        out[0] = next_normal(stream)
    else:
        _fill_normals(stream, out, count, ())


@bare_kernel
def _heavy_ts(stream: Any, out: Any, count: int, df: float) -> None:
    for at in range(count):
        exponent = -2 * math.log(next_open_unit(stream)) / df
        sine = math.sin(math.pi * (next_open_unit(stream) - 0.5))
        log_size = 0.5 * (exponent + math.log(-df * math.expm1(-exponent))) + math.log(abs(sine))
        out[at] = math.copysign(min(math.exp(log_size), _LARGEST), sine)


@bare_kernel
def student_ts(stream: Any, out: Any, count: int, df: float) -> None:
    if df > _NORMAL_DF:
        normals(stream, out, count)
    elif stream.inversion:
        for at in range(count):
            out[at] = _t_quantile(df, next_open_unit(stream))
    elif df < _SMALLEST_VECTOR_DF:
        _heavy_ts(stream, out, count, df)
    else:
        _fill_ts(stream, out, count, (df, 2 / df))


@bare_kernel
def _next_gamma(stream: Any, mode: float, step: float) -> float:
    while True:
        normal = next_normal(stream)
        cube: float = (1 + normal * step) ** 3
        if cube > 0:
            uniform = next_open_unit(stream)
            square = normal * normal
            squeezed = uniform < 1 - 0.0331 * square * square
            if squeezed or math.log(uniform) < square / 2 + mode * (1 - cube + math.log(cube)):
                return mode * cube


@bare_kernel
def gammas(stream: Any, out: Any, count: int, shape: float) -> None:
    if shape == 0 or shape == math.inf:
        for at in range(count):
            out[at] = shape
        return
    if stream.inversion:
        for at in range(count):
            out[at] = _gamma_quantile(shape, next_open_unit(stream))
        return
    mode = (shape if shape >= 1 else shape + 1) - 1 / 3
    step = 1 / math.sqrt(9 * mode)
    if count == 1:
        out[0] = _next_gamma(stream, mode, step)
    else:
        # Retries come last, so that under common random numbers the first tries stay in step across shapes.
        normals(stream, out, count)
        rejected = False
        for start in range(0, count, BATCH):
            size = min(BATCH, count - start)
            words = take(stream, _whole(size, WIDTH))
            for at in range(0, size, WIDTH):
                rejected |= _eight_gamma_trials(words, at, pointer(out, start), size, mode, step)
        for at in range(count if rejected else 0):
            if out[at] < 0:
                out[at] = _next_gamma(stream, mode, step)
    if shape < 1:
        for at in range(count):
            out[at] *= next_open_unit(stream) ** (1 / shape)
