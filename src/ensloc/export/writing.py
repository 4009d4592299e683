"""Put an export's files in place: none until all are written, and over others only if forced."""

import os
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from pathlib import Path

from ensloc.core.errors import InputError, listed
from ensloc.export.header import FileContent
from ensloc.runtime.atomic import replacing, write_text


def check_output(output: Path, usual: str) -> None:
    """Refuse a file for a folder, or the reverse. The format's ``usual`` output shows which."""
    fills_a_folder = not Path(usual).suffix
    if fills_a_folder and os.path.lexists(output) and not output.is_dir():
        raise InputError(f"{output} is a file, but this format fills a folder. Name one.")
    if not fills_a_folder and output.is_dir():
        raise InputError(f"{output} is a folder. Name a file, such as {output / usual}.")


def check_replaceable(files: Collection[Path], *, force: bool) -> None:
    for file in files:
        if file.exists() and not file.is_file():
            raise InputError(f"{file} is there, and is not a plain file. Choose another --output.")
    taken = [file for file in files if os.path.lexists(file)]
    if taken and not force:
        raise InputError(
            f"Already there: {listed(taken)}. Add --force to replace that, or choose another "
            "--output."
        )


def write_files(files: Mapping[Path, FileContent], *, force: bool) -> None:
    check_replaceable(files, force=force)
    try:
        with ExitStack() as renames:
            for file, content in files.items():
                partial = renames.enter_context(replacing(file))
                if isinstance(content, str):
                    write_text(partial, content)
                else:
                    content(partial)
    except (PermissionError, NotADirectoryError, FileExistsError, FileNotFoundError) as error:
        raise InputError(
            f"Cannot write {file}: {error.strerror}. Choose another --output."
        ) from None
