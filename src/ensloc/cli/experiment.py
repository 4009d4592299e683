"""``ensloc experiment``."""

from pathlib import Path
from typing import Annotated

import typer

from ensloc.cli.arguments import Verbose
from ensloc.cli.session import session
from ensloc.twin.settings.catalogue import PRESETS

_SOURCE = f"An experiment file, or one of: {', '.join(PRESETS)}."


def experiment(
    source: Annotated[str, typer.Argument(metavar="PRESET|FILE.yaml", help=_SOURCE)],
    output: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    full: Annotated[bool, typer.Option("--full", help="Run the source's full length.")] = False,
    verbose: Verbose = False,
) -> None:
    """Compare localizations in a cycling filter with a known truth, and print the scores."""
    with session(verbose=verbose):
        from ensloc.api.experiment import conduct
        from ensloc.cli.experiment_summary import print_experiment
        from ensloc.cli.terminal import showing_progress

        with showing_progress(bars=not verbose):
            folder, was_finished = conduct(source, output, full=full)
        print_experiment(folder, was_finished=was_finished)
