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


# The polar methods work in place on sixteen words, in stages. A loop over one short stage keeps several
# vectors under way at once, where a loop over the whole would wait on each in turn.


def _depth(words: Memory, at: Lanes) -> Lanes:
    return 0.0 - elementary.log(elementary.open_unit(words.load(at)))


def _angle(turn: Lanes) -> Lanes:
    """Within a quarter turn of zero, over π. The word's top bit is left for a sign."""
    return elementary.open_unit(turn << 1) - 0.5


@vectorised()
def _normal_radius(words: Memory, at: Lanes) -> None:
    """Box and Muller (1958)."""
    depth = _depth(words, at)
    words.store(at, (depth + depth).sqrt().reinterpreted())


@vectorised()
def _log_depth(words: Memory, at: Lanes) -> None:
    words.store(at, _depth(words, at).reinterpreted())


@vectorised()
def _t_radius(words: Memory, at: Lanes, df: Lanes, power: Lanes) -> None:
    """Of a bivariate t (Bailey 1994)."""
    square = elementary.expm1(words.load(at).reinterpreted() * power) * df
    words.store(at, square.sqrt().reinterpreted())


@vectorised()
def _times_sine(words: Memory, at: Lanes, out: Memory, place: Lanes, end: Lanes) -> None:
    sine = elementary.sin_pi(_angle(words.load(at + WIDTH)))
    out.store_before(place, end, words.load(at).reinterpreted() * sine)


@vectorised()
def _times_sine_and_cosine(words: Memory, at: Lanes, out: Memory, end: Lanes) -> None:
    radius, turn = words.load(at).reinterpreted(), words.load(at + WIDTH)
    angle = _angle(turn)
    out.store_before(at, end, radius * elementary.sin_pi(angle))
    cosine = (elementary.sin_pi(0.5 - abs(angle)).reinterpreted() ^ (turn & (1 << 63))).reinterpreted()
    out.store_before(at + WIDTH, end, radius * cosine)


@bare_kernel
def _to_normals(words: Any, out: Any, count: int) -> None:
    pairs = _whole(count, _PAIR) >> 4
    for pair in range(pairs):
        _normal_radius(words, _PAIR * pair)
    for pair in range(pairs):
        _times_sine_and_cosine(words, _PAIR * pair, out, count)


@bare_kernel
def _to_normals_as_ts(words: Any, out: Any, count: int) -> None:
    pairs = _whole(count, WIDTH) >> 3
    for pair in range(pairs):
        _normal_radius(words, _PAIR * pair)
    for pair in range(pairs):
        _times_sine(words, _PAIR * pair, out, WIDTH * pair, count)


@bare_kernel
def _to_ts(words: Any, out: Any, count: int, df: float) -> None:
    pairs, power = _whole(count, WIDTH) >> 3, 2 / df
    for pair in range(pairs):
        _log_depth(words, _PAIR * pair)
    for pair in range(pairs):
        _t_radius(words, _PAIR * pair, df, power)
    for pair in range(pairs):
        _times_sine(words, _PAIR * pair, out, WIDTH * pair, count)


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
    accepted = possible & (words.load(at).reinterpreted() + bound > 0.0)
    variates = accepted.choose(cube * mode, -1.0)
    out.store_before(at, end, variates)
    return (variates < 0.0).any()


@inline
def _whole(count: int, unit: int) -> int:
    return (count + unit - 1) & -unit


def _in_batches(transform: Any, width: int, words_each: int) -> Any:
    """(stream, out, count, parameters), by a `transform` that makes variates `width` at a time."""
    batch = BATCH // words_each

    @inline
    def fill(stream: Any, out: Any, count: int, parameters: Any) -> None:
        while count > 0:
            size = min(batch, count)
            transform(take_vectors(stream, words_each * _whole(size, width)), out, size, *parameters)
            out, count = pointer(out, size), count - size

    return fill


_fill_normals = _in_batches(_to_normals, _PAIR, 1)
_fill_normals_as_ts = _in_batches(_to_normals_as_ts, WIDTH, 2)
_fill_ts = _in_batches(_to_ts, WIDTH, 2)


@inline
def next_normal(stream: Any) -> Any:
    if stream.normals_left == 0:
        _to_normals(take(stream, _PAIR), pointer(stream.normals, 0), _PAIR)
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
        _fill_ts(stream, out, count, (df,))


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
def _try_gammas(words: Any, out: Any, count: int, mode: float, step: float) -> bool:
    vectors, rejected = _whole(count, WIDTH) >> 3, False
    for vector in range(vectors):
        _log_depth(words, WIDTH * vector)
    for vector in range(vectors):
        rejected |= _eight_gamma_trials(words, WIDTH * vector, out, count, mode, step)
    return rejected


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
            words = take_vectors(stream, _whole(size, WIDTH))
            rejected |= _try_gammas(words, pointer(out, start), size, mode, step)
        for at in range(count if rejected else 0):
            if out[at] < 0:
                out[at] = _next_gamma(stream, mode, step)
    if shape < 1:
        for at in range(count):
            out[at] *= next_open_unit(stream) ** (1 / shape)
