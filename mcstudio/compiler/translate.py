"""The user's functions, and all that they call, as numba functions."""

from __future__ import annotations

import ast
import builtins
import contextlib
import copy
import functools
import hashlib
import importlib
import inspect
import types
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numba
from numba.core.registry import cpu_target

from mcstudio.compiler import values
from mcstudio.compiler.refusal import NotCompilable
from mcstudio.compiler.rewrite import UNKNOWN, Rewriter
from mcstudio.standins.registry import FUNCTIONS

#: Changes the syntax tree of one function, after the usual rewriting.
Finish = Callable[[ast.FunctionDef, Rewriter], None]
_OPTIONS = {
    "boundscheck": True,
    "error_model": "python",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


class Translator:
    """`texts` holds the source of the user's modules, by path."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        importlib.import_module("mcstudio.standins.catalogue")
        self.texts = texts
        #: Every name that the code might read from `f`.
        self.mentioned: set[str] = set()
        #: For each function made, the digest as it stood then, which tells it from any other.
        self.labels: dict[Any, str] = {}
        self._digest = hashlib.sha256()
        self._dispatchers: dict[Any, Any] = {}

    @property
    def digest(self) -> str:
        """Of the code and constants translated so far. Comments and line numbers play no part."""
        return self._digest.hexdigest()

    def record(self, text: str) -> None:
        self._digest.update(f"{len(text)}:{text}".encode(errors="backslashreplace"))

    def is_users(self, function: Any) -> bool:
        return isinstance(function, types.FunctionType) and function.__code__.co_filename in self.texts

    def function(self, original: Any, finish: Finish | None = None) -> Any:
        original = getattr(original, "py_func", original)  # the user may have applied numba already
        if not self.is_users(original):
            raise NotCompilable(f"{getattr(original, '__name__', original)}, which is not a plain function,")
        if (original, finish) not in self._dispatchers:
            self._dispatchers[original, finish] = None
            self._dispatchers[original, finish] = self._translated(original, finish)
        if self._dispatchers[original, finish] is None:
            code = original.__code__
            raise NotCompilable(f"{code.co_name}, which calls itself,", code.co_filename, code.co_firstlineno)
        return self._dispatchers[original, finish]

    def _translated(self, original: types.FunctionType, finish: Finish | None) -> Any:
        definition = _definition(original, self.texts[original.__code__.co_filename])
        scope = _Scope(self, original, definition)
        rewriter = Rewriter(scope)
        definition.args = scope.parameters(definition)
        definition.body = rewriter.statements(definition.body)
        if finish:
            finish(definition, rewriter)
        module = ast.fix_missing_locations(ast.Module([definition], []))
        self.record(ast.unparse(module))
        exec(compile(module, original.__code__.co_filename, "exec"), scope.namespace)
        dispatcher = numba.njit(**_OPTIONS, forceinline=bool(finish))(scope.namespace[definition.name])
        self.labels[dispatcher] = self.digest
        return dispatcher


@functools.lru_cache(16)
def _tree(text: str) -> ast.Module:
    return ast.parse(text)


def _definition(function: types.FunctionType, text: str) -> ast.FunctionDef:
    code = function.__code__
    found = [
        node
        for node in ast.walk(_tree(text))
        if isinstance(node, (ast.FunctionDef, ast.Lambda))
        and getattr(node, "name", "<lambda>") == code.co_name
        and min(each.lineno for each in [node, *getattr(node, "decorator_list", [])]) == code.co_firstlineno
    ]
    if len(found) != 1:
        raise NotCompilable("More than one lambda on a line", code.co_filename, code.co_firstlineno)
    node = copy.deepcopy(found[0])
    definition = ast.parse(f"def {getattr(node, 'name', 'anonymous')}(): pass").body[0]
    assert isinstance(definition, ast.FunctionDef)
    definition.args = node.args
    definition.body = node.body if isinstance(node.body, list) else [ast.Return(node.body)]
    return ast.copy_location(definition, node)


def _bound_names(definition: ast.FunctionDef) -> Iterator[str]:
    for node in ast.walk(definition):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.arg):
            yield node.arg
        elif isinstance(node, (ast.FunctionDef, ast.MatchAs)) and node is not definition and node.name:
            yield node.name


class _Scope:
    """One function's view of names. Its rewritten form sees only what is put in `namespace`."""

    def __init__(
        self, translator: Translator, function: types.FunctionType, definition: ast.FunctionDef
    ) -> None:
        self.translator = translator
        self.function = function
        self.namespace: dict[str, Any] = {"__name__": __name__, "__builtins__": {}}
        self._locals = set(_bound_names(definition))
        self._visible = vars(builtins) | function.__globals__
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):
                self._visible[name] = cell.cell_contents
        for node in ast.walk(definition):
            if isinstance(node, (ast.Import, ast.ImportFrom)):
                try:
                    exec(ast.unparse(node), self._visible)
                except Exception:
                    raise self.refuse(f"`{ast.unparse(node)}`, which fails,", node) from None

    def parameters(self, definition: ast.FunctionDef) -> ast.arguments:
        """All by position or keyword, which is all that numba knows, and with their defaults' values."""
        names, defaults = [], []
        for each in inspect.signature(self.function, follow_wrapped=False).parameters.values():
            late = each.default is each.empty and defaults
            if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) or late:
                raise self.refuse(f"The parameter `{each}`", definition)
            names.append(ast.arg(each.name))
            if each.default is not each.empty:
                defaults.append(self.bind(each.default, each.name, definition))
        return ast.arguments([], names, None, [], [], None, defaults)

    def lookup(self, name: str) -> Any:
        return UNKNOWN if name in self._locals else self._visible.get(name, UNKNOWN)

    def mention(self, name: str) -> None:
        self.translator.mentioned.add(name)

    def refuse(self, what: str, node: ast.AST, advice: str = "") -> NotCompilable:
        return NotCompilable(what, self.function.__code__.co_filename, getattr(node, "lineno", None), advice)

    def provide(self, value: Any, label: str, node: ast.AST) -> ast.expr:
        name = f"_global_{len(self.namespace)}"
        self.namespace[name] = value
        self.translator.record(f"{name} {label}")
        return ast.copy_location(ast.Name(name, ast.Load()), node)

    def bind(self, value: Any, label: str, node: ast.AST) -> ast.expr:
        if self.translator.is_users(getattr(value, "py_func", value)):
            dispatcher = self.translator.function(value)
            return self.provide(dispatcher, self.translator.labels[dispatcher], node)
        if callable(value):
            identity = f"{getattr(value, '__module__', '')} {getattr(value, '__name__', label)}"
            return self.provide(self._library_function(value, label, node), identity, node)
        try:
            constant = values.frozen(value)
        except TypeError as error:
            raise self.refuse(f"{label}, {error},", node) from None
        if type(constant) in (bool, int, str, type(None)):
            return ast.copy_location(ast.Constant(constant), node)
        return self.provide(constant, values.described(constant), node)

    def _library_function(self, function: Any, label: str, node: ast.AST) -> Any:
        module = str(
            getattr(function, "__module__", None) or type(getattr(function, "__self__", None)).__module__
        )
        if module.startswith("mcstudio.stats"):
            importlib.import_module("mcstudio.stats.compiled")
        if id(function) in FUNCTIONS:
            return FUNCTIONS[id(function)]
        # numba would draw from a generator of its own.
        if module.startswith(("numpy.random", "random", "_random")):
            raise self.refuse(label, node, "Draw from rng, as in rng.normal(0, 1, f.n).")
        cpu_target.target_context.refresh()
        try:
            cpu_target.typing_context.resolve_value_type(function)
        except (ValueError, TypeError):
            raise self.refuse(label, node) from None
        return function
