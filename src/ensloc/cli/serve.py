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
        from ensloc.cli.terminal import say
        from ensloc.study.planning.checks import check_before_serving
        from ensloc.study.settings import load_study

        settings = load_study(study)
        check_before_serving(settings)

        from ensloc.flows.deployments import check_schedule, serve_study
        from ensloc.flows.server import prefect_api

        check_schedule(settings)

        def greet(ui: str) -> None:
            say(f"Serving {settings.name} {settings.schedule.in_words}. Ctrl-C stops it.")
            say(f"Prefect UI: {ui}", "bold")

        with prefect_api(with_ui=True, port=port) as api:
            serve_study(settings, api, when_ready=lambda: greet(api.ui))
