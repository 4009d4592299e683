"""``ensloc init``."""

import sys
from typing import Annotated

import typer

from ensloc.cli.arguments import Verbose
from ensloc.cli.session import session

Files = Annotated[
    list[str], typer.Argument(metavar="FILE...", help="The ensemble's files, or their folder.")
]


def init(files: Files, verbose: Verbose = False) -> None:
    """Say what the files hold, and print a study file for them."""
    with session(verbose=verbose):
        from ensloc.cli.terminal import say
        from ensloc.study.drafting.inspection import inspect_files
        from ensloc.study.drafting.text import study_file, summary

        found = inspect_files(files)
        for name, text in summary(found).items():
            for index, line in enumerate(text.split("\n")):
                say(f"{'' if index else name:<12}{line}", stderr=True)
        sys.stdout.buffer.write(study_file(found).encode())  # UTF-8 whatever the locale
