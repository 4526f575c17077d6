"""Hashes of the data that the user's code makes before any replication, to tell when it has changed."""

from __future__ import annotations

import ast
import hashlib
import pickle
import types
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from mcstudio.engine import sources
from mcstudio.engine.plugin import Plugin
from mcstudio.streams.rng import StreamGenerator


class _Hasher(pickle.Pickler):
    def __init__(self, folder: Path) -> None:
        self.hash = hashlib.sha256()
        self._folder = str(folder)
        super().__init__(types.SimpleNamespace(write=self.hash.update), protocol=4)
        self.fast = True  # equal values hash alike, whether or not they are one object

    def persistent_id(self, value: Any) -> Any:
        """What stands for values that pickle cannot take, or that would differ for no reason."""
        if (
            isinstance(value, (np.ndarray, np.generic))
            and not value.dtype.hasobject
            and not np.ma.isMA(value)
        ):
            return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, (str, PurePath)) and str(value).startswith(self._folder):
            return ["path", str(value).removeprefix(self._folder)]
        if isinstance(value, types.FunctionType):
            own = value.__code__.co_filename.startswith(self._folder)
            held = [each.cell_contents for each in value.__closure__ or ()] if own else []
            return [value.__qualname__, held, value.__defaults__ if own else None]
        if isinstance(value, (types.ModuleType, type)) or hasattr(type(value), "py_func"):
            return getattr(value, "__name__", "")
        return "random source" if isinstance(value, (StreamGenerator, np.random.RandomState)) else None


def of_values(values: dict[str, Any], folder: Path) -> str:
    parts = []
    for name in sorted(values):
        hasher = _Hasher(folder)
        try:
            hasher.dump(values[name])
            parts.append((name, hasher.hash.hexdigest()))
        except Exception:
            parts.append((name, type(values[name]).__name__))
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:32]


def module_data(plugin: Plugin) -> dict[str, Any]:
    """The user's global values that any of their functions names, and any code that the snapshot lacks."""
    named: set[str] = set()
    for path, text in plugin.texts.items():
        for function in ast.walk(sources.parse(text, path)):
            if isinstance(function, (ast.FunctionDef, ast.Lambda)):
                named.update(getattr(node, "id", getattr(node, "attr", "")) for node in ast.walk(function))
    data: dict[str, Any] = {name: sources.meaning(text, name) for name, text in plugin.strays.items()}
    for module in plugin.modules():
        for name, value in vars(module).items():
            is_users_function = getattr(getattr(value, "__code__", None), "co_filename", None) in plugin.texts
            from_library = type(value).__module__.partition(".")[0] == "scipy" and callable(value)
            if is_users_function or (
                name in named and not (from_library or isinstance(value, types.ModuleType))
            ):
                data[f"{module.__name__}.{name}"] = value
    return data
