"""The stages that run once for a study of observation files."""

from prefect.runtime import flow_run

from ensloc.study.observations.evaluation import (
    ObservationEvaluation,
    evaluate_observations,
    report_observations,
)
from ensloc.study.run import Run
from ensloc.study.store.request import EvaluationRequest
from ensloc.tasks.stage_task import stage_task


@stage_task
def evaluate(run: Run, request: EvaluationRequest) -> ObservationEvaluation:
    """Tune on some withheld observations, and score on others."""
    return evaluate_observations(run.plan, request, flow_run.id, run.workers)


@stage_task
def report(run: Run, evaluation: ObservationEvaluation) -> None:
    """Write the report."""
    report_observations(run.plan, evaluation)
