"""The compiled replication loop."""

from __future__ import annotations

import ast
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numba
import numpy as np
from numba.core import types

from mcstudio import limits
from mcstudio.compiler import refusal, sink, values
from mcstudio.compiler.rewrite import Rewriter
from mcstudio.compiler.translate import Translator
from mcstudio.native import kernel, pool
from mcstudio.native.pointers import words_at
from mcstudio.streams import compiled_rng as compiled_rng  # gives the stream NumPy's methods
from mcstudio.streams import layout
from mcstudio.streams.stream import Stream

#: Given outputs' names and the column in which they first come, the rows to write them in.
RowsFor = Callable[[Sequence[str], int], Sequence[Any]]
_SINK = "_sink"


def _own_statements(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, (ast.FunctionDef, ast.expr)):
            yield child
            yield from _own_statements(child)


def _unchanged(definition: ast.FunctionDef, rewriter: Rewriter) -> None:
    pass


def _emitting(definition: ast.FunctionDef, rewriter: Rewriter) -> None:
    """Each `return` writes to the sink, so that branches may return different outputs."""
    definition.args.args.insert(0, ast.arg(_SINK))
    for node in list(_own_statements(definition)):
        if isinstance(node, ast.Return):
            result = node.value or ast.Constant(None)
            node.value = rewriter.call(sink.emit, "emit", node, ast.Name(_SINK, ast.Load()), result)
    definition.body.append(rewriter.visit_Raise(definition))


class Program:
    """A plugin, translated. It is compiled once for each mix of types in `f`. Raises NotCompilable."""

    def __init__(self, generate: Any, statistic: Any, takes_rng: bool, texts: Mapping[str, str]) -> None:
        self._translator = Translator(texts)
        self._generate = self._translator.function(generate, _unchanged)
        self._statistic = self._translator.function(statistic, _emitting)
        self._takes_rng = takes_rng
        self._entry_points: dict[Any, Any] = {}

    def at(self, attributes: Mapping[str, Any]) -> CompiledPoint:
        f = values.point_tuple(attributes, self._translator.mentioned)
        kind = numba.typeof(f)
        if kind not in self._entry_points:
            name = f"mcstudio.compiler.plugin {self._translator.digest} {self._takes_rng}"
            signature = (layout.STREAM_TYPE, kind, types.int64, types.int64, types.intp)
            try:
                self._entry_points[kind] = kernel.build(name, signature, self._dispatcher)[1].entry_point
            except Exception as error:  # numba fails in many ways, not all of them its own
                self._entry_points[kind] = refusal.from_numba(error, self._translator.texts)
                self._entry_points[kind].__cause__ = error
        if isinstance(self._entry_points[kind], Exception):
            raise self._entry_points[kind]
        return CompiledPoint(self._entry_points[kind], f)

    def _dispatcher(self) -> Any:
        generate, statistic, rng_count = self._generate, self._statistic, int(self._takes_rng)

        def replicate(rng: Any, f: Any, first: int, count: int, sink_address: int) -> None:
            words = words_at(sink_address)
            while words[sink.COLUMN] < count:
                layout.restart(rng, first + words[sink.COLUMN])
                written = statistic(words, generate(rng, f), f, *(rng,)[:rng_count])
                if rng.fault or not written:
                    return
                words[sink.COLUMN] += 1

        return numba.njit(nogil=True, no_cfunc_wrapper=True)(replicate)


class CompiledPoint:
    def __init__(self, entry_point: Any, f: Any) -> None:
        self._entry_point = entry_point
        self._f = f

    def run(self, stream: Stream, first: int, count: int, rows_for: RowsFor) -> Iterator[int]:
        """Run replications into rows, and yield the column of each that must be left to plain Python."""
        words = np.zeros(sink.WORDS, np.int64)
        while words[sink.COLUMN] < count:
            try:
                with pool.lending():
                    self._entry_point(stream.record, self._f, first, count, words.ctypes.data)
                failed = bool(stream.fault)
            except Exception:
                failed = True
            column = int(words[sink.COLUMN])
            if column == count:
                return
            names = [] if failed else list(itertools.islice(sink.output_names(words), limits.OUTPUTS + 1))
            if failed or not 0 < len(set(names)) == len(names) <= limits.OUTPUTS:
                yield column
                words[sink.COLUMN] += 1
                words[sink.NAMES] = 0  # the sink may now describe outputs that have no rows
            else:
                words[sink.ROWS : sink.ROWS + len(names)] = [
                    row.ctypes.data for row in rows_for(names, column)
                ]
