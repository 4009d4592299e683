"""``ensloc serve``."""

from typing import Annotated

import typer

from ensloc.cli.arguments import StudyFile, Verbose
from ensloc.cli.session import session


def serve(
    study: StudyFile,
    port: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=65535,
            help="For the UI, if ensloc starts the server.",
            show_default="4200, or any free port",
        ),
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Run the study on a schedule, with the Prefect UI, until it is stopped."""
    with session(verbose=verbose):
        from ensloc.api.study import serve_study
        from ensloc.cli.terminal import say
        from ensloc.study.settings import Study

        def greet(served: Study, ui_address: str) -> None:
            say(f"Serving {served.name} {served.schedule.in_words}. Ctrl-C stops it.")
            say(f"Prefect UI: {ui_address}", "bold")

        serve_study(study, port, when_ready=greet)
