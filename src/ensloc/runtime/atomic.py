"""Write a result beside its place, then rename it into it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

# The only things that ensloc deletes have names that end like this.
_PARTIAL = ".ensloc-partial"
_REPLACED = ".ensloc-replaced"


@contextmanager
def scratch_beside(target: Path) -> Iterator[Path]:
    """A scratch path that is removed afterwards, by the next run if this one is killed.

    Its name is unique, because the workers of a killed run may go on writing for a moment.
    """
    scratch = target.with_name(f".{target.name}.{uuid4().hex[:8]}{_PARTIAL}")
    try:
        yield scratch
    finally:
        _remove(scratch)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A path to write a file or folder to. It replaces ``target`` only if nothing is raised."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with scratch_beside(target) as partial:
        yield partial
        if partial.is_dir() and os.path.lexists(target):
            # A folder cannot be renamed over another. `tidy` undoes a kill between these two.
            aside = target.rename(target.with_name(f".{target.name}{_REPLACED}"))
            partial.rename(target)
            _remove(aside)
        else:
            partial.replace(target)


def discard(target: Path) -> None:
    """Remove a result in one step, so that a kill cannot leave half of it under its name."""
    if os.path.lexists(target):
        with scratch_beside(target) as scratch:
            target.rename(scratch)


def write_text(target: Path, text: str) -> None:
    """Replace a file in one step, once its text is on the disk."""
    with replacing(target) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


def tidy(folder: Path) -> None:
    """Clear up after a killed run. Call it only while holding the output's lock."""
    for aside in folder.glob(f".*{_REPLACED}"):
        target = folder / aside.name[1:].removesuffix(_REPLACED)
        if not target.exists():
            aside.rename(target)
        _remove(aside)
    for partial in folder.glob(f".*{_PARTIAL}"):
        _remove(partial)


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
