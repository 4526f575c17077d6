"""Importing this module registers every stand-in but SciPy's, which wait until SciPy is in use."""

from __future__ import annotations

import importlib
import sys
from typing import Any

import numpy as np

from mcstudio.standins.registry import FUNCTIONS, UFUNC_METHODS

_MODULES = (
    *("arithmetic", "association", "counts", "creation", "functions", "grids", "indexing", "joining"),
    *("linear", "ordering", "products", "python", "reductions", "scalar_math", "scattering", "spectra"),
)
for _name in _MODULES:
    importlib.import_module(f"mcstudio.standins.{_name}")


def standin_for(original: Any) -> Any:
    """None if there is none."""
    owner = getattr(original, "__self__", None)
    if isinstance(owner, np.ufunc):
        return UFUNC_METHODS.get((owner, original.__name__))
    if id(original) not in FUNCTIONS and "scipy.special" in sys.modules:
        importlib.import_module("mcstudio.standins.special")
    return FUNCTIONS.get(id(original))
