"""The files that the arguments of ``ensloc init`` stand for."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ensloc.core.errors import InputError
from ensloc.readers.files import has_known_format, is_zarr
from ensloc.readers.patterns import Pattern, names_a_statistic


def gather_paths(arguments: Sequence[str]) -> list[Path]:
    """Files as they are, folders by what is in them, and patterns that the shell left alone."""
    paths = set()
    for argument in arguments:
        pattern = Pattern(argument, Path.cwd())
        if not (matches := pattern.find()):
            raise InputError(f"There is no file {pattern.location}.")
        for match in matches:
            paths |= set(_within(absolute(match.name)))
    if not paths:
        raise InputError(f"There is no NetCDF, GRIB or Zarr file in {arguments[0]}.")
    words = {path: set(re.findall(r"[^\W\d_]+", str(path))) for path in paths}
    shared = set.intersection(*words.values())
    members = [path for path in paths if not any(map(names_a_statistic, words[path] - shared))]
    return sorted(members or paths)


def absolute(name: str) -> Path:
    """With links left as they are, since the user chose them."""
    return Path(os.path.abspath(name))  # noqa: PTH100


def _within(path: Path) -> Iterator[Path]:
    if not path.is_dir() or is_zarr(path):
        yield path
        return
    for inner in path.iterdir():
        is_output = (inner / "ensloc.json").exists()
        if not (inner.name.startswith(".") or is_output) and (
            inner.is_dir() or has_known_format(inner)
        ):
            yield from _within(inner)
