"""Dicts with fixed keys, held as tuples. numba's own dicts cost 180 ns to make and seconds to compile."""

from __future__ import annotations

import collections
import functools
import hashlib
from typing import Any

from numba.core import types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing import signature
from numba.core.typing.templates import AbstractTemplate, infer
from numba.extending import lower_builtin


@functools.cache
def record_class(keys: tuple[str, ...]) -> Any:
    # The keys are in the name, since the cache tells types apart by their names.
    name = "Record" + hashlib.sha256(repr(keys).encode()).hexdigest()[:16]
    made: Any = collections.namedtuple(name, [f"entry{at}" for at in range(len(keys))])  # type: ignore[misc]
    made.record_keys = keys
    return made


def record_keys(kind: Any) -> tuple[str, ...] | None:
    """None unless `kind` is the numba type of a record."""
    return getattr(getattr(kind, "instance_class", None), "record_keys", None)


@infer
class _EntryType(AbstractTemplate):  # type: ignore[misc]
    key = "static_getitem"

    def generic(self, arguments: Any, keywords: Any) -> Any:
        record, key = arguments
        keys = record_keys(record) or ()
        return (
            signature(record[keys.index(key)], *arguments) if isinstance(key, str) and key in keys else None
        )


def _entry(context: Any, builder: Any, call: Any, values: Any) -> Any:
    place = call.args[0].instance_class.record_keys.index(values[1])
    return impl_ret_borrowed(context, builder, call.return_type, builder.extract_value(values[0], place))


lower_builtin("static_getitem", types.BaseNamedTuple, types.StringLiteral)(_entry)
