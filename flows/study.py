"""The flows of a whole study. Deployments start these."""

from typing import Annotated

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from pydantic import BeforeValidator

from ensloc.core.cycles import parse_cycle
from ensloc.core.errors import InputError
from ensloc.flows import artifacts
from ensloc.flows.cycle import cycle_flow
from ensloc.runtime.output import BusyError
from ensloc.runtime.progress import listening
from ensloc.study.planning.study import Rerun
from ensloc.study.run import open_run
from ensloc.study.settings import load_study
from ensloc.study.stage_names import Stage
from ensloc.tasks.study import evaluate, report


def _run_name() -> str:
    parameters = flow_run.parameters
    what = f"rerun {parameters['cycle']}" if "cycle" in parameters else "study"
    try:
        return artifacts.run_name(load_study(parameters["study"]), what)
    except InputError:  # the flow itself says what is wrong
        return what


@flow(name="ensloc-study", flow_run_name=_run_name, persist_result=False)
def study_flow(study: str, scheduled: bool = False) -> bool:
    """Compute the cycles that are missing or out of date, then score the methods and report.

    Args:
        study: The path of the study file.
        scheduled: Let input that is absent or still being written wait for the next run.

    Returns:
        Whether there were enough finished cycles to score.
    """
    try:
        return _update(study, scheduled=scheduled)
    except BusyError as busy:
        get_run_logger().info("%s This one has nothing to do.", busy)
        return False


@flow(name="ensloc-rerun", flow_run_name=_run_name, persist_result=False)
def rerun_flow(
    study: str,
    cycle: Annotated[str, BeforeValidator(str)],  # Prefect's command line makes it a number
    from_stage: Stage = Stage.INGEST,
) -> bool:
    """Compute one cycle again, then refresh the scores.

    Args:
        study: The path of the study file.
        cycle: Such as 2016052903, 20160529T0300 or 2016-05-29T03:00.
        from_stage: The first stage to repeat.
    """
    return _update(study, rerun=Rerun(parse_cycle(cycle), from_stage))


def _update(study: str, *, scheduled: bool = False, rerun: Rerun | None = None) -> bool:
    with (
        listening(artifacts.log_note),
        open_run(load_study(study), scheduled=scheduled, rerun=rerun) as run,
    ):
        work = run.plan.work
        show_progress = artifacts.progress_bar("Cycles")
        for done, cycle in enumerate(work, 1):
            with run.working_on(cycle, done, len(work)):
                cycle_flow(cycle.cycle)
            show_progress(done, len(work) + 1)
        if not run.plan.study.needs_columns:
            run.workers.stop()  # the evaluation has no work for them
        if request := run.plan.evaluation_due():
            findings = evaluate(run, request)
            run.workers.stop()
            report(run, findings)
        show_progress(1, 1)
        if is_scored := bool(run.plan.request()):
            artifacts.publish_results(run.plan.output, with_figure=bool(request))
        run.conclude()
    return is_scored
