"""Let a worker use its freed memory again."""

import ctypes
import platform
from functools import cache

# The parameters of glibc's mallopt: M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD.
_SETTINGS = {-1: 128 * 2**20, -2: 64 * 2**20, -3: 32 * 2**20}


@cache
def keep_freed_memory() -> None:
    """Dask has every array go back to the system, and the next one then pays for fresh pages."""
    if platform.libc_ver()[0] == "glibc":
        for parameter, value in _SETTINGS.items():
            ctypes.CDLL(None).mallopt(parameter, value)
