"""The files that the arguments of ``ensloc init`` stand for."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ensloc.core.errors import InputError
from ensloc.readers.files import has_known_format, is_zarr
from ensloc.readers.formats import head_of, why_not_read
from ensloc.readers.observations import is_observation_file
from ensloc.readers.patterns import Pattern, names_a_statistic
from ensloc.runtime.output import MARKER


def gather_paths(arguments: Sequence[str]) -> list[Path]:
    """Those of `gather_all`, without means and spreads."""
    return without_statistics(gather_all(arguments))


def gather_all(arguments: Sequence[str]) -> set[Path]:
    """Files as they are, folders by what is in them, and patterns that the shell left alone."""
    paths: set[Path] = set()
    for argument in arguments:
        pattern = Pattern(argument, Path.cwd())
        matches = pattern.find()
        if not matches:
            raise InputError(f"There is no file {pattern.location}.")
        for match in matches:
            paths.update(_data_files_within(absolute(match.name)))
    if not paths:
        _refuse_other_formats(absolute(matches[0].name))
        raise InputError(f"There is no NetCDF, GRIB, Zarr or observation file in {arguments[0]}.")
    return paths


def _refuse_other_formats(folder: Path) -> None:
    for path in sorted(filter(Path.is_file, folder.rglob("[!.]*"))):
        with suppress(OSError, ValueError):
            if reason := why_not_read(head_of(path)):
                break
    else:
        return
    raise InputError(f"{path}: {reason}")


def without_statistics(paths: set[Path]) -> list[Path]:
    """Leave out a mean or spread, as told by a word that not all of the paths have."""
    words = {path: set(re.findall(r"[^\W\d_]+", str(path))) for path in paths}
    shared = set.intersection(*words.values())
    members = [path for path in paths if not any(map(names_a_statistic, words[path] - shared))]
    return sorted(members or paths)


def absolute(name: str) -> Path:
    """With links left as they are, since the user chose them."""
    return Path(os.path.abspath(name))  # noqa: PTH100


def _data_files_within(path: Path) -> Iterator[Path]:
    if not path.is_dir() or is_zarr(path):
        yield path
        return
    for entry in path.iterdir():
        is_output_folder = (entry / MARKER).exists()
        if is_output_folder or entry.name.startswith("."):
            continue
        if entry.is_dir() or has_known_format(entry) or is_observation_file(entry):
            yield from _data_files_within(entry)
