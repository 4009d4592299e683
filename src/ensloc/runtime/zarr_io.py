"""Zarr stores in which a lost or damaged chunk is an error, and never zeros or NaN."""

import json
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from math import ceil
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np
import xarray as xr
import zarr
from pydantic import BaseModel
from zarr.codecs import Crc32cCodec
from zarr.core.buffer import Buffer, default_buffer_prototype
from zarr.errors import ZarrUserWarning
from zarr.storage import LocalStore, MemoryStore

from ensloc.core.errors import RunError
from ensloc.runtime.provenance import FORMAT_VERSION

_CHECKED_UP_TO = 8 * 2**20  # bytes; larger chunks are checked as they are read
_CHECKSUM_BYTES = 4


class DamagedStoreError(RunError):
    """A stored result does not read back as it was written."""


class _StrictStore(LocalStore):
    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Buffer | None:
        content = await super().get(key, prototype, byte_range)
        name = key.rpartition("/")[2]
        is_metadata = name.startswith((".z", "zarr.json"))  # Zarr probes for files that it may lack
        if content is None and not is_metadata:
            raise FileNotFoundError(f"the chunk {key} is missing")
        return content


@contextmanager
def reading(path: Path) -> Iterator[LocalStore]:
    """The store, strict about missing chunks. What fails in this context is called damage."""
    try:
        yield _StrictStore(path, read_only=True)
    except (FileNotFoundError, KeyError, TypeError, ValueError, IndexError) as error:
        raise DamagedStoreError(f"{path} is damaged: {error}") from error


def read_dataset(
    path: Path,
    group: str | None = None,
    select: Callable[[xr.Dataset], xr.Dataset] = lambda whole: whole,
) -> xr.Dataset:
    """Load a group into memory, or only what ``select`` picks from it."""
    with reading(path) as store:
        # Through the consolidated metadata, so that an array that has vanished is noticed too.
        dataset = xr.open_zarr(store, group=group, consolidated=True, chunks=None, zarr_format=3)
        return select(dataset).load()


def is_whole(path: Path) -> bool:
    """Whether every chunk is there, and the small ones are as written. Every plan asks this."""
    try:
        root = json.loads((path / "zarr.json").read_bytes())
        for name, node in root["consolidated_metadata"]["metadata"].items():
            json.loads((path / name / "zarr.json").read_bytes())  # raises if it is lost or cut off
            if node["node_type"] != "array":
                continue
            if not all(_is_sound(chunk) for chunk in _chunk_files(path / name, node)):
                return False
    except (FileNotFoundError, NotADirectoryError, KeyError, TypeError, ValueError):
        return False
    return True


def _chunk_files(array: Path, metadata: dict[str, Any]) -> Iterator[Path]:
    """Every file that an array with this metadata must have."""
    chunk_shape = metadata["chunk_grid"]["configuration"]["chunk_shape"]
    counts = [
        ceil(size / chunk) for size, chunk in zip(metadata["shape"], chunk_shape, strict=True)
    ]
    for index in np.ndindex(*counts):
        yield array.joinpath("c", *map(str, index))


def _is_sound(chunk: Path) -> bool:
    """Whether a chunk matches the checksum at its end. A large one only has to exist."""
    if chunk.stat().st_size > _CHECKED_UP_TO:
        return True
    content = chunk.read_bytes()
    values = content[:-_CHECKSUM_BYTES]
    checksum = int.from_bytes(content[-_CHECKSUM_BYTES:], "little")
    return len(values) > 0 and google_crc32c.value(values) == checksum


def write_dataset(
    dataset: xr.Dataset, path: Path, group: str | None = None, chunks: Mapping[str, int] = {}
) -> None:
    """Write a small Dataset as a new group, with checksums, and cut only along ``chunks``."""
    dataset = dataset.drop_encoding()
    for name, variable in dataset.variables.items():
        if variable.dtype.kind in "UT":  # Zarr 3 specifies strings of variable length only
            dataset[name] = variable.astype(object)
    encoding = {}
    for name, variable in dataset.variables.items():
        chunk_shape = tuple(chunks.get(str(dim), size) for dim, size in variable.sizes.items())
        encoding[name] = {"compressors": [Crc32cCodec()], "chunks": chunk_shape}
    with _editing(path, _metadata_down_to(path, group or "")) as store:
        dataset.to_zarr(
            store,
            mode="a",
            group=group,
            encoding=encoding,
            zarr_format=3,
            consolidated=False,
            write_empty_chunks=True,  # so that one that is missing has been lost
        )


def create_array(path: Path, name: str, dims: Mapping[str, int], **options: Any) -> None:
    """Add an array that workers fill in later."""
    with _editing(path, _metadata_down_to(path, name)) as store:
        zarr.create_array(
            store,
            name=name,
            shape=tuple(dims.values()),
            dimension_names=list(dims),
            compressors=[Crc32cCodec()],
            zarr_format=3,
            **options,
        )


def open_array(store: LocalStore, name: str) -> "zarr.Array[Any]":
    return zarr.open_array(store, path=name, mode="r", zarr_format=3)


def seal(path: Path, lineage: BaseModel) -> None:
    """Add the lineage, and gather the metadata in one file, where xarray looks first."""
    attributes: Any = {
        "format_version": FORMAT_VERSION,
        "lineage": lineage.model_dump_json(by_alias=True),
    }
    with _editing(path, _metadata_within(path)) as store, warnings.catch_warnings():
        warnings.simplefilter("ignore", ZarrUserWarning)  # that this is an extension of Zarr 3
        zarr.open_group(store, mode="r+", zarr_format=3).update_attributes(attributes)
        zarr.consolidate_metadata(store, zarr_format=3)


@contextmanager
def _editing(path: Path, files: Iterable[Path]) -> Iterator[MemoryStore]:
    """A store in memory with these of the folder's files. What is new in it is written at the end.

    On a disk, Zarr looks for many files that are not there, writes each array's metadata twice,
    and hands each such step to a thread. That takes longer than all else in a small cycle.
    """
    as_buffer = default_buffer_prototype().buffer.from_bytes
    before = {file.relative_to(path).as_posix(): as_buffer(file.read_bytes()) for file in files}
    after = dict(before)
    yield MemoryStore(after)
    for key, content in after.items():
        if content is not before.get(key):
            file = path / key
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content.as_numpy_array().data)


def _metadata_down_to(path: Path, name: str) -> list[Path]:
    """Of a group or an array, and of the groups that hold it, as far as they exist."""
    files = [path / node / "zarr.json" for node in (Path(name), *Path(name).parents)]
    return [file for file in files if file.exists()]


def _metadata_within(node: Path) -> Iterator[Path]:
    """Of a group and all that it holds, without a walk through the chunks."""
    yield node / "zarr.json"
    for child in node.glob("*/zarr.json"):
        yield from _metadata_within(child.parent)
