"""The user's `spare(state)` as a C function: compiled if that gives the same numbers, else called back."""

from __future__ import annotations

import ast
import contextlib
import ctypes
from collections.abc import Mapping
from typing import Any

import numba
import numpy as np
from numba.core import types

from mcstudio.compiler.rewrite import Rewriter
from mcstudio.compiler.translate import Translator
from mcstudio.native import kernel
from mcstudio.streams.serial_generators import SPARE_WORDS
from mcstudio.streams.stream import hashed_words

_PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_ssize_t, ctypes.c_void_p, ctypes.c_void_p)
_TRIAL_STATES, _TRIAL_DRAWS = 8, 250


class _Unsigned(ast.NodeTransformer):
    """NumPy takes a Python integer beside a uint64 for a uint64; numba would make the result real or signed."""

    def __init__(self, rewriter: Rewriter) -> None:
        self.rewriter = rewriter

    def _folded(self, node: ast.expr) -> ast.AST:
        parts = list(ast.walk(node))
        if all(
            isinstance(each, (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop))
            for each in parts
        ):
            value = eval(ast.unparse(node))
            if type(value) is int and 0 <= value < 2**64:
                return self.rewriter.scope.provide(np.uint64(value), str(value), node)
            return ast.copy_location(ast.Constant(float(value) if value == 2**64 else value), node)
        return self.generic_visit(node)

    visit_Constant = visit_BinOp = visit_UnaryOp = _folded


def _unsigned(definition: ast.FunctionDef, rewriter: Rewriter) -> None:
    definition.body = [_Unsigned(rewriter).visit(each) for each in definition.body]


class Spare:
    def __init__(self, function: Any, texts: Mapping[str, str]) -> None:
        self._function = function
        #: What the function last raised or wrongly returned.
        self.error: Exception | None = None
        self._callback = _PROTOTYPE(self._call_back)
        self.address = int(ctypes.cast(self._callback, ctypes.c_void_p).value or 0)
        self.compiled = False
        plain = _trial(self.address)
        if self.error is None:
            with contextlib.suppress(Exception):
                address = _compile(function, texts)
                if _trial(address) == plain:
                    self.address, self.compiled = address, True

    def _call_back(self, state_address: int, out_address: int) -> int:
        state = np.frombuffer((ctypes.c_uint64 * SPARE_WORDS).from_address(state_address), np.uint64)
        try:
            with np.errstate(over="ignore"):  # wrapping is how generators work
                ctypes.c_double.from_address(out_address).value = self._function(state)
        except Exception as error:
            self.error = error
            return 0
        return 1


def _compile(function: Any, texts: Mapping[str, str]) -> int:
    translator = Translator(texts)
    spare = translator.function(function, _unsigned)

    def draw(state: Any, out: Any) -> int:
        try:
            out[0] = spare(numba.carray(state, SPARE_WORDS))
        except Exception:
            return 0
        return 1

    pointers = (types.CPointer(types.uint64), types.CPointer(types.float64))
    name = f"mcstudio.compiler.spare {translator.digest}"
    return kernel.c_address(kernel.build(name, pointers, lambda: numba.njit(draw))[1])


def _trial(address: int) -> list[Any]:
    draw, out = _PROTOTYPE(address), np.zeros(1)
    seen = []
    for number in range(_TRIAL_STATES):
        state = hashed_words(f"trial {number}", SPARE_WORDS).copy()
        seen += [(draw(state.ctypes.data, out.ctypes.data), float(out[0])) for _ in range(_TRIAL_DRAWS)]
        seen.append(tuple(state.tolist()))
    return seen
