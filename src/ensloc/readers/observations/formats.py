"""Tell an observation file by its content, and read the files of a cycle."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ensloc.core.errors import InputError
from ensloc.readers.files import retry_passing_errors
from ensloc.readers.observations.dart import is_sequence, read_sequence, sequence_members
from ensloc.readers.observations.ioda import ioda_members, is_ioda, read_ioda
from ensloc.readers.observations.ioda.member_files import with_members_stacked
from ensloc.readers.observations.joining import joined
from ensloc.readers.observations.netcdf import is_netcdf, opened_netcdf
from ensloc.readers.observations.opening import errors_naming
from ensloc.readers.observations.plain import is_plain_table, plain_table_members, read_plain_table
from ensloc.readers.observations.table import FileFormat, ObservationTable

_HEAD_BYTES = 256


class FileHeading(NamedTuple):
    file_format: FileFormat
    members: int  # an IODA file has 1 if each member has its own, and 0 if it has no observations


def is_observation_file(path: Path) -> bool:
    """By its first bytes or its NetCDF header. A folder or an unreadable file is none."""
    try:
        return path.is_file() and _format_of(path) is not None
    except InputError:
        return False


def read_observations(paths: Sequence[Path], *, members: bool = True) -> ObservationTable:
    """The files of one cycle, as one table.

    With ``members``, each file must hold the same number of members' prior H(x). Without, only
    the observations are read, so the files may be those that go into the system.
    """
    return joined(with_members_stacked((path, _read(path, members)) for path in paths))


@retry_passing_errors
def read_heading(path: Path) -> FileHeading:
    """It reads no observation, and refuses a file without members as ``read_observations`` does."""
    file_format = _known_format_of(path)
    with errors_naming(path):
        if file_format == "dart":
            return FileHeading(file_format, sequence_members(path))
        with opened_netcdf(path) as dataset:
            count = ioda_members if file_format == "ioda" else plain_table_members
            return FileHeading(file_format, count(dataset))


@retry_passing_errors
def _read(path: Path, members: bool) -> ObservationTable:
    file_format = _known_format_of(path)
    with errors_naming(path):
        if file_format == "dart":
            return read_sequence(path, members=members)
        with opened_netcdf(path) as dataset:
            if file_format == "ioda":
                return read_ioda(dataset, path, members=members)
            return read_plain_table(dataset, members=members)


def _known_format_of(path: Path) -> FileFormat:
    file_format = _format_of(path)
    if file_format is None:
        raise InputError(
            f"{path} is no DART observation sequence, IODA file or plain table of observations. "
            "Leave it out, or convert it to the plain table."
        )
    return file_format


def _format_of(path: Path) -> FileFormat | None:
    with errors_naming(path):
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        if is_sequence(head):
            return "dart"
        if not is_netcdf(head):
            return None
        with opened_netcdf(path) as dataset:
            if is_ioda(dataset):
                return "ioda"
            return "table" if is_plain_table(dataset) else None
