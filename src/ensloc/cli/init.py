"""``ensloc init``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ensloc.cli.arguments import Verbose
from ensloc.cli.session import session
from ensloc.core.errors import InputError

_INDENT = 12

Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="The ensemble's files, or their folder.")
]


_SYSTEM = "dart, gsi, gsi-enkf, jedi-var, jedi-letkf, jedi-getkf, scale-letkf or pdaf."
_MERGE = "With --system: your namelist or YAML, whose setting becomes analysis.current."


def init(
    files: Files,
    system: Annotated[str | None, typer.Option(metavar="NAME", help=f"Tune for {_SYSTEM}")] = None,
    merge: Annotated[Path | None, typer.Option(metavar="FILE", help=_MERGE)] = None,
    verbose: Verbose = False,
) -> None:
    """Say what the files hold, and print a study file for them."""
    with session(verbose=verbose):
        from ensloc.cli.terminal import say
        from ensloc.study.drafting.inspection import inspect_files
        from ensloc.study.drafting.text import study_file, summary

        if merge is not None and system is None:
            raise InputError("--merge needs to know whose file that is. Add --system NAME.")
        inspection = inspect_files(files)
        for heading, text in summary(inspection).items():
            first_line, *further_lines = text.split("\n")
            say(f"{heading:<{_INDENT}}{first_line}", stderr=True)
            for line in further_lines:
                say(" " * _INDENT + line, stderr=True)
        draft = study_file(inspection, system, merge)
        sys.stdout.buffer.write(draft.encode())  # UTF-8 whatever the locale
