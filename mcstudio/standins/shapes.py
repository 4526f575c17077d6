"""Arguments made into contiguous arrays, and one-dimensional kernels applied along an axis."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.core import types
from numba.cpython.unsafe.tuple import tuple_setitem
from numba.extending import overload

from mcstudio.native.kernel import inline, kernel


def element(kind: Any) -> Any:
    """The type of the numbers in an array, list, tuple or scalar; None unless NumPy would work in 64 bits."""
    if isinstance(kind, types.BaseTuple):
        kinds = {element(each) for each in kind}
        if None in kinds or not kinds:
            return None
        return kinds.pop() if len(kinds) == 1 else types.float64 if types.float64 in kinds else types.int64
    if isinstance(kind, (types.Array, types.List)):
        return element(kind.dtype)
    return kind if kind in (types.float64, types.boolean) or isinstance(kind, types.Integer) else None


def dimensions(kind: Any) -> int:
    if isinstance(kind, types.Array):
        return int(kind.ndim)
    if isinstance(kind, types.List):
        return 1 + dimensions(kind.dtype)
    return 1 + dimensions(kind[0]) if isinstance(kind, types.BaseTuple) else 0


def absent(*kinds: Any) -> bool:
    return all(kind == types.none for kind in kinds)


def contiguous(values: Any) -> Any:
    """In compiled code: `values` as a C-ordered array of at least one dimension, copied only if need be."""
    raise NotImplementedError


def reals(values: Any) -> Any:
    """In compiled code: the same, of float64."""
    raise NotImplementedError


def flat(values: Any) -> Any:
    """In compiled code: `contiguous`, in one dimension."""
    raise NotImplementedError


_INLINED = {"jit_options": {"forceinline": True}, "strict": False}


@overload(contiguous, **_INLINED)
def _contiguous(values: Any) -> Any:
    def stacked(values: Any) -> Any:
        first = contiguous(values[0])
        out = np.empty((len(values), *first.shape), first.dtype)
        for at in range(len(values)):
            if values[at].shape != first.shape:
                raise ValueError("the arrays differ in shape")
            out[at] = values[at]
        return out

    if isinstance(values, types.Array):
        if values.ndim == 0:
            return lambda values: values.copy().reshape(1)
        return (lambda values: values) if values.layout == "C" else (lambda values: values.copy())
    if dimensions(values) == 0:
        return lambda values: np.full(1, values)
    return (
        stacked
        if isinstance(getattr(values, "dtype", None), types.Array)
        else lambda values: np.array(values)
    )


@overload(reals, **_INLINED)
def _reals(values: Any) -> Any:
    if element(values) == types.float64:
        return lambda values: contiguous(values)
    return lambda values: contiguous(values).astype(np.float64)


@overload(flat, **_INLINED)
def _flat(values: Any) -> Any:
    return (
        (lambda values: contiguous(values))
        if dimensions(values) <= 1
        else (lambda values: contiguous(values).ravel())
    )


@inline
def checked_axis(axis: int, ndim: int) -> int:
    if not -ndim <= axis < ndim:
        raise ValueError("axis is out of bounds")
    return axis % ndim


@inline
def _split(shape: Any, axis: int) -> tuple[int, int]:
    """How many elements the axes before and after `axis` hold."""
    outer = inner = 1
    for at in range(len(shape)):
        outer *= shape[at] if at < axis else 1
        inner *= shape[at] if at > axis else 1
    return outer, inner


@kernel
def slices(array: Any, axis: int) -> Any:
    """The slices along `axis` of a contiguous array, one to a row."""
    outer, inner = _split(array.shape, axis)
    length = array.shape[axis]
    if inner == 1:
        return array.reshape(outer, length)
    return array.reshape(outer, length, inner).transpose(0, 2, 1).copy().reshape(outer * inner, length)


@kernel
def unsliced(rows: Any, shape: Any, axis: int) -> Any:
    """The reverse of `slices`, for rows of any length."""
    outer, inner = _split(shape, axis)
    shape = tuple_setitem(shape, axis, rows.shape[1])
    if inner == 1:
        return rows.reshape(shape)
    return rows.reshape(outer, inner, rows.shape[1]).transpose(0, 2, 1).copy().reshape(shape)


@inline
def without(shape: Any, axis: int) -> Any:
    rest = shape[1:]
    for at in range(axis):
        rest = tuple_setitem(rest, at, shape[at])
    return rest


def reducer(reduce: Any, dtype: Any, array: Any, axis: Any, keepdims: Any) -> Any:
    """(array, axis, further arguments) → `reduce` of each slice, in NumPy's shape. None if unsupported."""
    if element(array) is None or not isinstance(keepdims, types.BooleanLiteral):
        return None
    ones = (1,) * dimensions(array)

    def whole(array: Any, axis: None, further: Any) -> Any:
        return reduce(flat(array), *further)

    def whole_kept(array: Any, axis: None, further: Any) -> Any:
        return np.full(ones, reduce(flat(array), *further))

    def only_axis(array: Any, axis: int, further: Any) -> Any:
        checked_axis(axis, 1)
        return reduce(flat(array), *further)

    @inline
    def each_slice(array: Any, axis: int, further: Any) -> Any:
        rows = slices(contiguous(array), checked_axis(axis, len(ones)))
        out = np.empty(len(rows), dtype)
        for at in range(len(rows)):
            out[at] = reduce(rows[at], *further)
        return out

    def dropped(array: Any, axis: int, further: Any) -> Any:
        array = contiguous(array)
        return each_slice(array, axis, further).reshape(without(array.shape, axis % len(ones)))

    def kept(array: Any, axis: int, further: Any) -> Any:
        array = contiguous(array)
        return each_slice(array, axis, further).reshape(tuple_setitem(array.shape, axis % len(ones), 1))

    if absent(axis):
        return inline(whole_kept if keepdims.literal_value else whole)
    if not isinstance(axis, types.Integer) or not ones:
        return None
    return inline(kept if keepdims.literal_value else only_axis if len(ones) == 1 else dropped)


def transformer(transform: Any, dtype: Any, array: Any, axis: Any) -> Any:
    """(array, axis) → a new array in which `transform(source, out)` has filled each slice."""
    ndim = dimensions(array)

    def whole(array: Any, axis: Any) -> Any:
        source = flat(array)
        out = np.empty(len(source), dtype)
        transform(source, out)
        return out

    flattened = inline(whole)

    def only_axis(array: Any, axis: int) -> Any:
        checked_axis(axis, 1)
        return flattened(array, axis)

    def each_slice(array: Any, axis: int) -> Any:
        array, axis = contiguous(array), checked_axis(axis, ndim)
        rows = slices(array, axis)
        out = np.empty(rows.shape, dtype)
        for at in range(len(rows)):
            transform(rows[at], out[at])
        return unsliced(out, array.shape, axis)

    if element(array) is None or not ndim:
        return None
    if absent(axis):
        return flattened
    return inline(only_axis if ndim == 1 else each_slice) if isinstance(axis, types.Integer) else None
