"""Numba's cache on disk, made safe for many workers at once and for read-only installs."""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from numba.core.caching import FunctionCache, NullCache
from xxhash import xxh3_64_hexdigest

_SECONDS_TO_WAIT = 10


class _SharedCache(FunctionCache):
    def save_overload(self, signature: Any, data: Any) -> None:
        # Unlocked, two processes can give different kernels one file. A full disk costs only time.
        with suppress(OSError), FileLock(Path(self.cache_path, "ensloc.lock"), _SECONDS_TO_WAIT):
            super().save_overload(signature, data)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return *super()._index_key(signature, codegen), _shared_code()


@cache
def _shared_code() -> str:
    """Numba notices a change in a kernel's own file, but not in what that builds on."""
    folder = Path(__file__).parents[1]
    files = (
        "core/arrays.py",
        "core/kalman.py",
        "core/statistics/lanes.py",
        "core/statistics/anomalies.py",
        "twin/filter/packing.py",
    )
    return xxh3_64_hexdigest(b"".join((folder / file).read_bytes() for file in files))


def cache_for(function: Any) -> Any:
    """In NUMBA_CACHE_DIR, beside the code, in the user's cache folder or in a temporary one."""
    with suppress(RuntimeError):
        return _SharedCache(function)
    config: Any = numba.config
    configured = config.CACHE_DIR
    try:
        config.CACHE_DIR = str(_private_folder())
        return _SharedCache(function)
    except (OSError, RuntimeError):
        return NullCache()
    finally:
        config.CACHE_DIR = configured


def _private_folder() -> Path:
    """What is cached gets executed, so nobody else may be able to write there."""
    folder = Path(tempfile.gettempdir(), f"ensloc-kernels-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    state = folder.lstat()
    if state.st_uid != os.getuid() or state.st_mode & 0o077:
        raise PermissionError(folder)
    return folder
