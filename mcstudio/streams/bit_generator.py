"""A stream as a NumPy bit generator, so that NumPy's and SciPy's own samplers can draw from it."""

from __future__ import annotations

import ctypes
from typing import Any

import numpy as np

from mcstudio.native.foreign import capsule_pointer
from mcstudio.native.kernel import bare_kernel, inline
from mcstudio.streams.layout import STREAM_TYPE, half_open_unit, take
from mcstudio.streams.stream import Stream


@inline
def _top_bits(stream: Any, count: int) -> Any:
    """NumPy indexes its tables by low bits, so a narrow generator supplies 16 good bits at a time."""
    if not stream.narrow:
        return take(stream, 1)[0] >> np.uint64(64 - count)
    bits = np.uint64(0)
    for _ in range(count // 16):
        bits = bits << np.uint64(16) | take(stream, 1)[0] >> np.uint64(48)
    return bits


@bare_kernel
def _next_uint64(stream: Any) -> Any:
    return _top_bits(stream, 64)


@bare_kernel
def _next_uint32(stream: Any) -> Any:
    return np.uint32(_top_bits(stream, 32))


@bare_kernel
def _next_double(stream: Any) -> Any:
    return half_open_unit(take(stream, 1)[0])


class StreamBits(np.random.BitGenerator):
    def __init__(self, stream: Stream) -> None:
        super().__init__(0)
        self.stream = stream
        address = capsule_pointer(self.capsule, b"BitGenerator")
        functions = (_next_uint64, _next_uint32, _next_double, _next_uint64)
        # NumPy's bitgen_t: the state's address, then these four functions of it.
        table = (ctypes.c_void_p * 5).from_address(address)
        table[:] = [stream.address, *(each.address(STREAM_TYPE) for each in functions)]
        stream.record["bit_generator"] = address

    # SciPy's distributions hold NumPy's global generator, and other libraries copy them.
    def __deepcopy__(self, memo: object) -> StreamBits:
        return self

    @property
    def state(self) -> Any:
        return {"bit_generator": type(self).__name__}

    @state.setter
    def state(self, value: Any) -> None:
        """A stream's place is set by the replication alone."""

    def spawn(self, n_children: int) -> list[Any]:
        """Children seeded from the stream, so that they too depend only on the replication."""
        return [np.random.PCG64(self.stream.words(4)) for _ in range(n_children)]
