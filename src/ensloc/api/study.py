"""Bring a study up to date, once or on a schedule. The command line calls these.

Prefect is slow to import and to start, so whatever can be found out without it comes first.
"""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ensloc.readers.patterns import Pattern
from ensloc.runtime.cluster.checks import check_cluster
from ensloc.runtime.logs import quiet_dask
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.study.head_start import give_head_start
from ensloc.study.planning.study import Rerun
from ensloc.study.run import Run, open_run
from ensloc.study.settings import Study, load_study
from ensloc.study.store.output import StudyOutput, output_of


class StudyUpdate(NamedTuple):
    output: StudyOutput
    is_scored: bool  # whether enough cycles are finished
    was_up_to_date: bool


def update_study(file: Path, rerun: Rerun | None = None) -> StudyUpdate:
    """Do whatever is missing or out of date, or else the rerun."""
    with open_run(load_study(file), rerun=rerun) as run:
        plan = run.plan
        if plan.work or plan.evaluation_due():
            return StudyUpdate(plan.output, _run_flow(run, rerun), was_up_to_date=False)
        run.conclude()
        return StudyUpdate(plan.output, plan.request() is not None, was_up_to_date=True)


def serve_study(file: Path, port: int | None, when_ready: Callable[[Study, str], None]) -> None:
    """Run the study on its schedule until a signal ends it.

    ``when_ready`` is given the study and the address of the Prefect UI.
    """
    study = load_study(file)
    # Refuse now what no later input could mend.
    output_of(study).is_claimed()
    Pattern(study.input.path, study.file.parent)
    check_cluster(study)

    from ensloc.flows.deployments import schedule_of, serve_deployments
    from ensloc.flows.server import prefect_api

    schedule = schedule_of(study)
    with prefect_api(with_ui=True, port=port) as api:
        serve_deployments(study, schedule, api, when_ready=lambda: when_ready(study, api.ui))


def _run_flow(run: Run, rerun: Rerun | None) -> bool:
    give_head_start(run)
    announce(ProgressUpdate("step", "Starting Prefect"))
    from ensloc.flows.server import prefect_api

    def get_ready() -> None:
        import_module("ensloc.flows.study")
        run.workers.start_if_preloaded()

    with quiet_dask(), prefect_api(meanwhile=get_ready):
        from ensloc.flows.console import quiet_console
        from ensloc.flows.study import run_planned_flow

        try:
            with quiet_console():
                return run_planned_flow(run, rerun)
        finally:
            run.workers.stop()  # jobs should not wait for the server, which is slow to stop
