"""The flows of a whole study. Deployments start these."""

from typing import Annotated

from prefect import flow, get_run_logger
from prefect.runtime import flow_run
from pydantic import BeforeValidator

from ensloc.core.cycles import parse_cycle
from ensloc.core.errors import InputError
from ensloc.flows import artifacts
from ensloc.flows.binding import with_body
from ensloc.flows.cycle import run_cycle_flow
from ensloc.flows.killed_runs import succeeding_killed_run
from ensloc.runtime.lock import BusyError
from ensloc.runtime.progress import listening
from ensloc.study.diagnoses.registry import evaluation_needs_workers
from ensloc.study.planning.study import Rerun
from ensloc.study.run import Run, open_run
from ensloc.study.settings import load_study
from ensloc.study.stage_names import InputKind, Stage
from ensloc.study.store.request import EvaluationRequest
from ensloc.tasks import observations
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
        with listening(artifacts.log_note), open_run(load_study(study), scheduled=scheduled) as run:
            return _carry_out(run)
    except BusyError as busy:
        if not scheduled:
            raise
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
    rerun = Rerun(parse_cycle(cycle), from_stage)
    with listening(artifacts.log_note), open_run(load_study(study), rerun=rerun) as run:
        return _carry_out(run)


def run_planned_flow(run: Run, rerun: Rerun | None) -> bool:
    """Do as ``study_flow`` or ``rerun_flow`` does, for a run that is planned already."""
    study = run.plan.study

    def body() -> bool:
        with listening(artifacts.log_note):
            return _carry_out(run)

    if rerun is None:
        planned_study = with_body(study_flow, body, artifacts.run_name(study, "study"))
        return planned_study(str(study.file))
    planned_rerun = with_body(rerun_flow, body, artifacts.run_name(study, f"rerun {rerun.cycle}"))
    return planned_rerun(str(study.file), rerun.cycle, rerun.stage)


def _carry_out(run: Run) -> bool:
    with succeeding_killed_run(run.plan.output):
        return _compute_and_report(run)


def _compute_and_report(run: Run) -> bool:
    """Compute the planned cycles, then evaluate and report. Returns whether there are scores."""
    show_progress = artifacts.progress_bar("Cycles")
    steps = len(run.plan.work) + 1  # the last is the evaluation
    results = []
    for result in run.compute_cycles(run_cycle_flow):
        results.append(result)
        show_progress(len(results), steps)
    run = run.after(results)

    request = run.plan.evaluation_due()
    if request:
        _evaluate_and_report(run, request)
    run.workers.stop()
    show_progress(steps, steps)

    is_scored = run.plan.request() is not None
    if is_scored:
        artifacts.publish_results(run.plan.output, with_figure=request is not None)
    run.conclude()
    return is_scored


def _evaluate_and_report(run: Run, request: EvaluationRequest) -> None:
    if request.input_kind is InputKind.OBSERVATIONS:
        evaluation = observations.evaluate(run, request)
        run.workers.stop()
        observations.report(run, evaluation)
        return
    if not evaluation_needs_workers(run.plan.study):
        run.workers.stop()  # the evaluation has no work for them
    findings = evaluate(run, request)
    run.workers.stop()
    report(run, findings)
