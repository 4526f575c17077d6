"""Ordinary Python, reworded in the forms that numba compiles quickly and rightly."""

from __future__ import annotations

import ast
import types
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from mcstudio.compiler.records import record_class
from mcstudio.compiler.refusal import NotCompilable
from mcstudio.native.kernel import kernel
from mcstudio.standins.registry import METHODS

UNKNOWN = object()


class Scope(Protocol):
    """What the rewriter needs to know of the function that it works on."""

    def lookup(self, name: str) -> Any:
        """The value of a name that is not local, or UNKNOWN."""

    def bind(self, value: Any, label: str, node: ast.expr) -> ast.expr:
        """An expression for the compiled counterpart of one of the user's values."""

    def provide(self, value: Any, label: str, node: ast.AST) -> ast.expr:
        """An expression for one of ours."""

    def refuse(self, what: str, node: ast.AST, advice: str = "") -> NotCompilable: ...

    def mention(self, name: str) -> None:
        """Note a name that may be an attribute of `f`."""


@kernel
def _same_text(left: Any, right: Any) -> bool:
    """A kernel, because numba takes a second to compile its comparison of strings."""
    return bool(left == right)


def _is_text(node: ast.AST | None) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


class Rewriter(ast.NodeTransformer):
    """Wherever compiled code raises, the replication is repeated in plain Python, which has the last word.

    So `raise`, `assert` and warnings need no arguments, and `try` needs no handlers.
    """

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def global_value(self, node: ast.expr) -> Any:
        """What a global name, or a chain of attributes from a module, stands for; or UNKNOWN."""
        if isinstance(node, ast.Name):
            return self.scope.lookup(node.id)
        if isinstance(node, ast.Attribute):
            owner = self.global_value(node.value)
            if owner is not UNKNOWN and not isinstance(owner, (np.ndarray, np.generic, np.ufunc, tuple)):
                if not hasattr(owner, node.attr):
                    raise self.scope.refuse(f"{ast.unparse(node)}, which does not exist,", node)
                return getattr(owner, node.attr)
        return UNKNOWN

    def call(self, function: Any, label: str, node: ast.AST, *arguments: ast.expr) -> ast.Call:
        return ast.copy_location(
            ast.Call(self.scope.provide(function, label, node), list(arguments), []), node
        )

    def visit_Name(self, node: ast.Name) -> ast.expr:
        value = self.global_value(node) if isinstance(node.ctx, ast.Load) else UNKNOWN
        return node if value is UNKNOWN else self.scope.bind(value, node.id, node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.ctx, ast.Load) and (value := self.global_value(node)) is not UNKNOWN:
            return self.scope.bind(value, ast.unparse(node), node)
        self.scope.mention(node.attr)
        return self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> ast.expr:
        if isinstance(node.value, str):
            self.scope.mention(node.value)  # as in getattr(f, "n")
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        function = self.global_value(node.func)
        if function is dict and not node.args and all(each.arg for each in node.keywords):
            keys: list[ast.expr | None] = [ast.Constant(each.arg) for each in node.keywords]
            return self.visit_Dict(
                ast.copy_location(ast.Dict(keys, [each.value for each in node.keywords]), node)
            )
        if (function is not UNKNOWN and not isinstance(function, types.FunctionType)) or _is_library(function):
            node.args = [_as_tuple(each) for each in node.args]
            for keyword in node.keywords:
                keyword.value = _as_tuple(keyword.value)
        callee = node.func
        if function is UNKNOWN and isinstance(callee, ast.Attribute) and callee.attr in METHODS:
            self.generic_visit(node)
            node.args.insert(0, callee.value)
            node.func = self.scope.provide(METHODS[callee.attr], f".{callee.attr}", node)
            return node
        return self.generic_visit(node)

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> ast.AST:
        return self.generic_visit(ast.copy_location(ast.ListComp(node.elt, node.generators), node))

    def visit_Dict(self, node: ast.Dict) -> ast.AST:
        if not node.keys or not all(map(_is_text, node.keys)):
            return self.generic_visit(node)
        keys = tuple(str(key.value) for key in node.keys if isinstance(key, ast.Constant))
        if len(set(keys)) < len(keys):
            raise self.scope.refuse("A dict with one key twice", node)
        return self.call(record_class(keys), repr(keys), node, *map(self.visit, node.values))

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.MatMult):
            product = ast.Call(self.scope.bind(np.matmul, "@", node), [node.left, node.right], [])
            return ast.copy_location(product, node)
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        left, operator, right = node.left, node.ops[0], node.comparators[0]
        if len(node.ops) > 1:
            return node
        if isinstance(operator, (ast.Eq, ast.NotEq)) and (_is_text(left) or _is_text(right)):
            options = [right]
        elif isinstance(operator, (ast.In, ast.NotIn)) and isinstance(right, (ast.Tuple, ast.List, ast.Set)):
            options = right.elts
            if not (options and all(map(_is_text, options)) and isinstance(left, (ast.Name, ast.Attribute))):
                return node
        else:
            return node
        tests: list[ast.expr] = [self.call(_same_text, "same text", node, left, each) for each in options]
        found = tests[0] if len(tests) == 1 else ast.BoolOp(ast.Or(), tests)
        negated = isinstance(operator, (ast.NotEq, ast.NotIn))
        return ast.copy_location(ast.UnaryOp(ast.Not(), found) if negated else found, node)

    def visit_Raise(self, node: ast.stmt) -> ast.stmt:
        return ast.copy_location(ast.Raise(self.scope.provide(RuntimeError, "RuntimeError", node)), node)

    def visit_Assert(self, node: ast.Assert) -> ast.stmt:
        failing = ast.UnaryOp(ast.Not(), self.visit(node.test))
        return ast.copy_location(ast.If(failing, [self.visit_Raise(node)], []), node)

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        if isinstance(node.value, ast.Constant):
            return ast.copy_location(ast.Pass(), node)
        if isinstance(node.value, ast.Call) and self.global_value(node.value.func) is warnings.warn:
            return self.visit_Raise(node)
        return self.generic_visit(node)

    def visit_Try(self, node: ast.Try) -> list[ast.stmt]:
        if node.finalbody:
            raise self.scope.refuse("`finally`", node)
        return self.statements([*node.body, *node.orelse])

    def visit_With(self, node: ast.With) -> list[ast.stmt]:
        for item in node.items:
            opening = item.context_expr
            silences = isinstance(opening, ast.Call) and self.global_value(opening.func) is np.errstate
            if not silences or "raise" in ast.unparse(opening):
                raise self.scope.refuse(f"`with {ast.unparse(opening)}`", node)
        return self.statements(node.body)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        plain = ast.Assign([node.target], node.value) if node.value else ast.Pass()
        return self.generic_visit(ast.copy_location(plain, node))

    def visit_arg(self, node: ast.arg) -> ast.arg:
        node.annotation = None
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    def visit_Import(self, node: ast.stmt) -> ast.stmt:
        return ast.copy_location(ast.Pass(), node)  # the scope has done it

    visit_ImportFrom = visit_Import

    def visit_Global(self, node: ast.Global) -> ast.stmt:
        raise self.scope.refuse(f"`global {node.names[0]}`", node)

    def statements(self, body: list[ast.stmt]) -> list[ast.stmt]:
        holder = ast.Module(body, [])
        self.generic_visit(holder)
        return holder.body


def _is_library(function: Callable[..., Any]) -> bool:
    return str(getattr(function, "__module__", "")).partition(".")[0] in ("numpy", "scipy", "mcstudio")


def _as_tuple(node: ast.expr) -> ast.expr:
    """A list written out in a call to a library, which is then not allocated and may mix types."""
    if isinstance(node, ast.List) and node.elts and not any(isinstance(e, ast.Starred) for e in node.elts):
        return ast.copy_location(ast.Tuple([_as_tuple(each) for each in node.elts], ast.Load()), node)
    return node
