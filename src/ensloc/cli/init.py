"""``ensloc init``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ensloc.cli.arguments import Verbose
from ensloc.cli.schema import editor_line
from ensloc.cli.session import session
from ensloc.core.errors import InputError

_INDENT = 12

Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...", help="The ensemble's files or observation files, or their folder."
    ),
]


_SYSTEM = (
    "dart, gsi, gsi-enkf, jedi-var, saber-diffusion, jedi-letkf, jedi-getkf, scale-letkf or pdaf."
)
_MERGE = "With --system: your namelist or YAML, whose setting becomes analysis.current."


def init(
    files: Files,
    system: Annotated[str | None, typer.Option(metavar="NAME", help=f"Tune for {_SYSTEM}")] = None,
    merge: Annotated[Path | None, typer.Option(metavar="FILE", help=_MERGE)] = None,
    verbose: Verbose = False,
) -> None:
    """Say what the files hold, and print a study file for them."""
    with session(verbose=verbose):
        from ensloc.readers.observations import is_observation_file
        from ensloc.study.drafting import observations
        from ensloc.study.drafting.gathering import gather_paths
        from ensloc.study.drafting.inspection import inspect_files
        from ensloc.study.drafting.open_keys import UndecidedError
        from ensloc.study.drafting.text import open_study_file, study_file, summary

        if merge is not None and system is None:
            raise InputError("--merge needs to know whose file that is. Add --system NAME.")
        paths = gather_paths(files)
        if is_observation_file(paths[0]) or is_observation_file(paths[-1]):
            observed = observations.inspect_observations(files, paths)
            _say_summary(observations.observation_summary(observed))
            draft = observations.observation_study_file(observed, system, merge)
        else:
            try:
                inspection = inspect_files(files)
            except UndecidedError as error:
                sys.stdout.buffer.write(open_study_file(error).encode())
                raise
            _say_summary(summary(inspection))
            draft = study_file(inspection, system, merge)
        sys.stdout.buffer.write((draft + editor_line()).encode())  # UTF-8 whatever the locale


def _say_summary(rows: dict[str, str]) -> None:
    from ensloc.cli.terminal import say

    for heading, text in rows.items():
        first_line, *further_lines = text.split("\n")
        say(f"{heading:<{_INDENT}}{first_line}", stderr=True)
        for line in further_lines:
            say(" " * _INDENT + line, stderr=True)
