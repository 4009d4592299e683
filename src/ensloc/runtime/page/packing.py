"""Arrays as text that the page's script unpacks."""

from base64 import b64encode
from typing import Any

import numpy as np

from ensloc.core.arrays import Floats

_STEPS = 30_000  # of the 16-bit integers that carry the curves; −32768 stands for NaN


def packed(values: Floats) -> dict[str, Any]:
    """Small arrays as single precision, and large ones as scaled 16-bit integers."""
    if values.size < 2**14:
        return {
            "shape": values.shape,
            "float32": b64encode(values.astype("<f4").tobytes()).decode(),
        }
    finite = np.isfinite(values)
    step = max(float(np.abs(values[finite]).max(initial=0)), 1) / _STEPS
    integers = np.where(finite, np.round(values / step), -(2**15)).astype("<i2")
    return {"shape": values.shape, "step": step, "int16": b64encode(integers.tobytes()).decode()}
