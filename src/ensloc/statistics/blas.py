"""BLAS's symmetric product for compiled code. Numba's own ``dot`` does twice the arithmetic."""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from ensloc.arrays import Floats, compiled

# Linked by name, because code that holds a function's address cannot be cached.
add_symbol("ensloc_ssyrk", get_cython_function_address("scipy.linalg.cython_blas", "ssyrk"))
_ssyrk: Any = types.ExternalFunction("ensloc_ssyrk", types.void(*[types.voidptr] * 10))

_UPPER, _NOT_TRANSPOSED = ord("U"), ord("N")


@compiled
def lower_gram(rows: Floats, product: Floats) -> None:
    """Write the lower triangle of ``rows.T @ rows``. Both arrays are contiguous float32."""
    # Fortran sees the transposes, and takes every argument by reference.
    letters = np.array([_UPPER, _NOT_TRANSPOSED], dtype=np.uint8)
    sizes = np.array([rows.shape[1], rows.shape[0]], dtype=np.int32)
    factors = np.array([1, 0], dtype=np.float32)
    width = sizes.ctypes
    _ssyrk(
        letters.ctypes,
        letters[1:].ctypes,
        width,
        sizes[1:].ctypes,
        factors.ctypes,
        rows.ctypes,
        width,
        factors[1:].ctypes,
        product.ctypes,
        width,
    )
