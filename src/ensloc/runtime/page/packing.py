"""Arrays as text that the page's script unpacks."""

from base64 import b64encode
from typing import Any

import numpy as np

from ensloc.core.arrays import Floats

_LARGE = 2**14  # values
_STEPS = 30_000  # of a 16-bit integer, between 0 and the largest value
_MISSING = -(2**15)


def packed(values: Floats) -> dict[str, Any]:
    """Small arrays as single precision, and large ones as scaled 16-bit integers."""
    if values.size < _LARGE:
        return {"shape": values.shape, "float32": _as_base64(values.astype("<f4"))}
    is_finite = np.isfinite(values)
    largest = float(np.abs(values[is_finite]).max(initial=1))
    step = largest / _STEPS
    integers = np.where(is_finite, np.round(values / step), _MISSING).astype("<i2")
    return {"shape": values.shape, "step": step, "int16": _as_base64(integers)}


def _as_base64(values: np.ndarray) -> str:
    return b64encode(values.tobytes()).decode()
