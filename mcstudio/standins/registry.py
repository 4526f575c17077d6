"""Which stand-in takes the place of which function or array method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from mcstudio.native.kernel import Kernel, typed_kernel

#: By the identity of the original, since not every callable can be hashed.
FUNCTIONS: dict[int, Any] = {}
METHODS: dict[str, Any] = {}


def stands_in(
    *originals: Any, method: str = "", literals: tuple[str, ...] = ("keepdims",)
) -> Callable[[Callable[..., Any]], Kernel]:
    """Register a function that takes the arguments' types and gives a body for them, or None."""

    def register(choose: Callable[..., Any]) -> Kernel:
        standin = typed_kernel(
            choose, getattr(originals[0], "__name__", "") if originals else method, literals
        )
        for original in originals:
            FUNCTIONS[id(original)] = standin
        if method:
            METHODS[method] = standin
        return standin

    return register
