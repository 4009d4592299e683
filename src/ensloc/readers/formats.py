"""Tell a file's format by its first bytes: those that are read, and those that are only named."""

import bz2
import gzip
import lzma
import re
import shutil
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

NETCDF_MARKERS = (b"CDF", b"\x89HDF")

_HEAD_BYTES = 512
_BULLETIN_BYTES = 256  # a GRIB message may follow a bulletin's heading
_COMPRESSIONS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}

_WITH_IRIS = "Convert it to NetCDF with Iris: iris.save(iris.load(FILE), 'FILE.nc')"
# What each starts with, its name, and the remedy. A PP file's first record has 64 words.
_NOT_READ = (
    (rb"(\0\0\x01\0|\0\x01\0\0).{256}\1", "the Met Office's PP format", _WITH_IRIS),
    (rb"(\0{6}\x02\0|\0\x02\0{6}|\0\0\x02\0|\0\x02\0\0)", "the Met Office's PP format", _WITH_IRIS),
    (rb"\0{7}[\x0f\x14]|[\x0f\x14]\0{7}", "the Unified Model's FieldsFile format", _WITH_IRIS),
    (rb".{4}NEMSIO", "NCEP's NEMSIO format", "Convert it to NetCDF, with nemsio2nc for one"),
    (rb".{0,16}STDR", "the RPN standard format", "Convert it to NetCDF with fstd2nc"),
    (rb"\x0e\x03\x13\x01", "HDF4", "Convert it to NetCDF with h4tonccf"),
    (rb".{0,64}BUFR", "BUFR, which holds no gridded fields", "Leave it out of input.path"),
    (rb"(?i)(\*[^\n]*\n)*dset\s", "GrADS' format", "Convert it with cdo -f nc import_binary"),
    (rb"\x93NUMPY", "NumPy's format", "Write it as NetCDF with xarray, with its coordinates"),
    (rb"PK\x03\x04", "a zip archive", "Unpack it with unzip"),
    (rb".{257}ustar", "a tar archive", "Unpack it with tar -xf"),
    (rb"\x28\xb5\x2f\xfd", "Zstandard's compression", "Unpack it with unzstd"),
    (rb"\x1f\x9d", "the compression of Unix' compress", "Unpack it with uncompress"),
    (rb"version \S+git-lfs", "a pointer of Git LFS", "Fetch its content with git lfs pull"),
)


def is_compressed(path: Path) -> bool:
    return _opener(path) is not None


def head_of(path: Path) -> bytes:
    """The first bytes, unpacked if the file is compressed."""
    with _open_unpacked(path) as file:
        return bytes(_guarded(lambda: file.read(_HEAD_BYTES)))


def unpack(path: Path, target: Path) -> None:
    with _open_unpacked(path) as packed, target.open("wb") as plain:
        _guarded(lambda: shutil.copyfileobj(packed, plain, 2**20))


def is_grib(head: bytes) -> bool:
    is_other = head.startswith(NETCDF_MARKERS) or head[257:262] == b"ustar" or head[:2] == b"PK"
    return b"GRIB" in head[:_BULLETIN_BYTES] and not is_other


def why_not_read(head: bytes) -> str | None:
    """The name of a format that ensloc knows of but does not read, with the way to convert it."""
    if head.startswith(NETCDF_MARKERS):
        return None
    for start, name, remedy in _NOT_READ:
        if re.match(start, head, re.DOTALL):
            verb = "is" if name.startswith("a ") else "is in"
            return f"it {verb} {name}, and ensloc reads NetCDF, GRIB and Zarr. {remedy}."
    return None


def _opener(path: Path) -> Callable[[Path], Any] | None:
    with path.open("rb") as file:
        start = file.read(8)
    return next((opener for mark, opener in _COMPRESSIONS.items() if start.startswith(mark)), None)


def _open_unpacked(path: Path) -> IO[bytes]:
    opener = _opener(path)
    return opener(path) if opener else path.open("rb")


def _guarded(read: Callable[[], Any]) -> Any:
    """The libraries each have their own error for damage."""
    try:
        return read()
    except (EOFError, zlib.error, lzma.LZMAError, OSError) as error:
        if getattr(error, "errno", None):
            raise
        raise ValueError(f"its compression is damaged or cut short ({error})") from error
