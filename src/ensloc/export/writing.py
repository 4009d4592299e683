"""Put an export's files in place: none until all are written, and over others only if forced."""

import os
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from ensloc.core.errors import InputError, listed
from ensloc.export.stamp import Content
from ensloc.runtime.atomic import replacing, write_text
from ensloc.study.settings import Study
from ensloc.study.store.output import output_of


def check_output(output: Path, usual: str) -> None:
    """``usual`` shows by its suffix whether the format is one file, or a folder of them."""
    if not Path(usual).suffix:
        if os.path.lexists(output) and not output.is_dir():
            raise InputError(f"{output} is a file, but this format fills a folder. Name one.")
    elif output.is_dir():
        raise InputError(f"{output} is a folder. Name a file, such as {output / usual}.")


def write_files(files: Mapping[Path, Content], study: Study, *, force: bool) -> None:
    for file in files:
        real = file.parent.resolve() / file.name
        if real in (study.file, study.file.resolve()) or output_of(study).holds(real):
            raise InputError(f"{file} belongs to the study. Choose another --output.")
        if file.exists() and not file.is_file():
            raise InputError(f"{file} is there, and is not a plain file. Choose another --output.")
    if not force and (taken := [file for file in files if os.path.lexists(file)]):
        raise InputError(
            f"Already there: {listed(taken)}. Add --force to replace that, or choose another "
            "--output."
        )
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
