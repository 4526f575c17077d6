"""Monte Carlo studies in statistics.

The public interface is `run`, the `Results` that it returns, `StudioError`, and `mcstudio.stats`.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from mcstudio.errors import StudioError

if TYPE_CHECKING:
    from mcstudio.api import Results, run

__all__ = ["Results", "StudioError", "run"]


def __getattr__(name: str) -> Any:
    # On demand, so that the studio and the commands start quickly.
    if name in ("Results", "run"):
        return getattr(importlib.import_module("mcstudio.api"), name)
    if name == "stats":
        return importlib.import_module("mcstudio.stats")
    raise AttributeError(f"module 'mcstudio' has no attribute '{name}'")
