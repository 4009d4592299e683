"""Array types and the one way that kernels are compiled."""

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

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_OPTIONS |= {"no_cfunc_wrapper": True}


def compiled(function: _Function) -> _Function:
    """Compile with Numba on first use, and cache the result on disk.

    Fused multiply-add is the only liberty taken: the kernels rely on NaN propagating.
    """
    kernel = numba.njit(**_OPTIONS)(function)
    kernel._cache = cache_for(function)  # what cache=True sets
    return cast(_Function, kernel)


def inlined(function: _Function) -> _Function:
    """For the parts of an inner loop, which are compiled into their caller and allocate nothing."""
    # Without Numba's runtime, a call does not count references to its arrays, which takes locks.
    options: dict[str, Any] = _OPTIONS | {
        "forceinline": True,
        "no_cpython_wrapper": True,
        "_nrt": False,
    }
    return cast(_Function, numba.njit(**options)(function))


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Floats:
    """An array that starts on a cache line, so that no vector in it straddles two."""
    size = prod(shape) * np.dtype(dtype).itemsize
    room: NDArray[np.uint8] = np.zeros(size + 64, dtype=np.uint8)
    start = -room.ctypes.data % 64
    return np.ndarray(shape, dtype, room, start)


Allocator = Callable[[tuple[int, ...], Any], Floats]

_kept = threading.local()


def recycled() -> Allocator:
    """Like ``np.empty``, but with the memory of this thread's last task, whose arrays it spoils.

    The system takes about as long to hand out new memory as the kernels take to fill it.
    """
    spare: list[NDArray[np.uint8]] = getattr(_kept, "rooms", [])
    _kept.rooms = []

    def allocate(shape: tuple[int, ...], dtype: Any) -> Floats:
        size = prod(shape) * np.dtype(dtype).itemsize
        room = spare.pop(0) if spare else None
        _kept.rooms.append(
            room if room is not None and len(room) >= size else np.empty(size, np.uint8)
        )
        return np.ndarray(shape, dtype, _kept.rooms[-1])

    return allocate


def ratio(numerator: Floats | float, denominator: Floats | float) -> Floats:
    """Divide, with NaN where the denominator is not positive."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.nan))


def spans(length: int, step: int) -> list[slice]:
    """Cut ``range(length)`` into slices of at most ``step``."""
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]
