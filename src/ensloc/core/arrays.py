"""Array types, small array helpers, and the one way that kernels are compiled."""

import threading
from collections.abc import Callable
from math import prod
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from ensloc.core.kernel_cache import cache_for

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]

Allocator = Callable[[tuple[int, ...], Any], Floats]  # takes a shape and a type, as `np.empty` does

_Function = TypeVar("_Function", bound=Callable[..., Any])

_KERNEL_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_INLINED_OPTIONS: dict[str, Any] = _KERNEL_OPTIONS | {
    "forceinline": True,
    "no_cpython_wrapper": True,
    # Without Numba's runtime, a call does not count references to its arrays, which takes locks.
    "_nrt": False,
}
_CACHE_LINE_BYTES = 64

_this_thread = threading.local()


def compiled(function: _Function) -> _Function:
    """Compile with Numba on first use, and cache the result on disk.

    Fused multiply-add is the only liberty taken: the kernels rely on NaN propagating.
    """
    kernel = numba.njit(**_KERNEL_OPTIONS)(function)
    kernel._cache = cache_for(function)  # what cache=True sets
    return cast(_Function, kernel)


def inlined(function: _Function) -> _Function:
    """Compile a step of an inner loop into the kernel that calls it. It may allocate nothing."""
    return cast(_Function, numba.njit(**_INLINED_OPTIONS)(function))


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Floats:
    """An array that starts on a cache line, so that no vector in it straddles two."""
    size = prod(shape) * np.dtype(dtype).itemsize
    buffer: NDArray[np.uint8] = np.zeros(size + _CACHE_LINE_BYTES, dtype=np.uint8)
    start = -buffer.ctypes.data % _CACHE_LINE_BYTES
    return np.ndarray(shape, dtype, buffer, start)


def recycled() -> Allocator:
    """An allocator like ``np.empty`` that reuses memory.

    It overwrites the arrays that came from this thread's previous call of ``recycled``. The system
    takes about as long to hand out new memory as the kernels take to fill it.
    """
    spare: list[NDArray[np.uint8]] = getattr(_this_thread, "buffers", [])
    _this_thread.buffers = []

    def allocate(shape: tuple[int, ...], dtype: Any) -> Floats:
        size = prod(shape) * np.dtype(dtype).itemsize
        buffer = spare.pop(0) if spare else None
        if buffer is None or len(buffer) < size:
            buffer = np.empty(size, np.uint8)
        _this_thread.buffers.append(buffer)
        return np.ndarray(shape, dtype, buffer)

    return allocate


def ratio(numerator: Floats | float, denominator: Floats | float) -> Floats:
    """Divide, with NaN where the denominator is not positive."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))


def spans(length: int, step: int) -> list[slice]:
    """Cut ``range(length)`` into slices of at most ``step``."""
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
