"""Step through a GRIB file with ecCodes, which gives a handle for each field of each message."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import eccodes
import numpy as np

from ensloc.core.arrays import Floats

_MISSING = float(np.finfo(np.float32).max)


@contextmanager
def reading(path: Path) -> Iterator[BinaryIO]:
    """The open file, with ecCodes set to expect several fields in a message."""
    eccodes.codes_grib_multi_support_on()
    with path.open("rb", buffering=0) as file:
        try:
            yield file
        except eccodes.CodesInternalError as error:
            raise ValueError(f"a GRIB message is damaged or cut short ({error})") from error
        finally:
            eccodes.codes_grib_multi_support_reset_file(file)
            eccodes.codes_grib_multi_support_off()


def handles_in(file: BinaryIO) -> Iterator[int]:
    """From where the file stands. Each handle is released when the next is asked for."""
    while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
        try:
            yield handle
        finally:
            eccodes.codes_release(handle)


def value_of(handle: int, key: str) -> Any:
    """None if the message has no such key."""
    return eccodes.codes_get(handle, key) if eccodes.codes_is_defined(handle, key) else None


@contextmanager
def decoding(path: Path) -> Iterator[Callable[[int, int], Floats]]:
    """A function from a message's offset and a field's number to values, with NaN if missing."""
    with reading(path) as file:

        def decode(offset: int, field_number: int) -> Floats:
            eccodes.codes_grib_multi_support_reset_file(file)
            file.seek(offset)
            for number, handle in enumerate(handles_in(file)):
                if number == field_number:
                    eccodes.codes_set(handle, "missingValue", _MISSING)
                    values = eccodes.codes_get_values(handle)
                    return np.where(values == _MISSING, np.nan, values)
            raise ValueError("a message has gone from it")

        yield decode
