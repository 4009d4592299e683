"""The stages that run once per study."""

from prefect.runtime import flow_run

from ensloc.study.evaluation.evaluate import evaluate as evaluate_study
from ensloc.study.evaluation.findings import Findings
from ensloc.study.report.write import report as report_study
from ensloc.study.run import Run
from ensloc.study.store.request import EvaluationRequest
from ensloc.tasks.stage_task import stage_task


@stage_task
def evaluate(run: Run, request: EvaluationRequest) -> Findings:
    """Fit the methods on the training cycles, and score them on the others."""
    return evaluate_study(run.plan, request, flow_run.id, run.workers)


@stage_task
def report(run: Run, findings: Findings) -> None:
    """Write the report."""
    report_study(run.plan.output, findings)
