"""Let a worker use its freed memory again."""

import ctypes
import platform
from functools import cache

# The parameters of glibc's mallopt, and their values in bytes.
_M_TRIM_THRESHOLD = -1
_M_TOP_PAD = -2
_M_MMAP_THRESHOLD = -3
_SETTINGS = {_M_TRIM_THRESHOLD: 128 * 2**20, _M_TOP_PAD: 64 * 2**20, _M_MMAP_THRESHOLD: 32 * 2**20}


@cache
def keep_freed_memory() -> None:
    """Under Dask, freed arrays go back to the system, and each new one pays for fresh pages."""
    if platform.libc_ver()[0] == "glibc":
        for parameter, value in _SETTINGS.items():
            ctypes.CDLL(None).mallopt(parameter, value)
