"""Pool the diagnoses, fit the methods on the training cycles, and score them on the others."""

import time
from functools import partial

from ensloc.runtime.cluster.workers import TrackedPool, WorkerPool
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.runtime.provenance import now
from ensloc.study.diagnoses.inputs import EvaluationInput
from ensloc.study.diagnoses.interface import Pooled
from ensloc.study.diagnoses.registry import diagnoses_requested
from ensloc.study.evaluation.answer import answer_sentence
from ensloc.study.evaluation.comparison import compare_methods
from ensloc.study.evaluation.findings import Findings, region_results, scores_by_size
from ensloc.study.evaluation.remarks import evaluation_warnings, ranking_caveat
from ensloc.study.evaluation.results import write_results
from ensloc.study.planning.study import Plan
from ensloc.study.store.evaluation import EvaluationRecord
from ensloc.study.store.request import EvaluationRequest

_FITTING = "Fitting and scoring"


def evaluate(
    plan: Plan, request: EvaluationRequest, flow_run_id: str | None, workers: WorkerPool
) -> Findings:
    """Write all results but the report, which is made from the findings."""
    announce(ProgressUpdate("step", _FITTING))
    started = now()
    began = time.monotonic()
    pool = TrackedPool(workers)
    evaluation = EvaluationInput(
        study=plan.study,
        request=request,
        results=plan.results(),
        stores={cycle: plan.output.cycle(cycle) for cycle in request.cycle_results},
        map=partial(pool.map, _FITTING),
    )
    columns = plan.cycles[0].sampled_columns  # the same in every cycle

    diagnosed = _pool_diagnoses(evaluation)
    comparisons = {
        size: compare_methods(evaluation, size, diagnosed, columns)
        for size in sorted(request.sizes)
    }
    scores = scores_by_size(evaluation, comparisons)
    regions = region_results(request.regions, comparisons[request.main_size])
    record = EvaluationRecord(
        started=started,
        flow_run_id=flow_run_id,
        request=request,
        study=plan.study.model_dump(mode="json", exclude={"cluster"}),
        answer=answer_sentence(scores[request.main_size], request),
        headline=" ".join(filter(None, (pooled.headline() for pooled in diagnosed.values()))),
        warnings=evaluation_warnings(evaluation, diagnosed, regions),
        ranking_caveat=ranking_caveat(evaluation),
        workers=sorted(pool.used, key=str),
    )
    findings = Findings(record, evaluation, comparisons, scores, regions, diagnosed)
    write_results(plan.output, findings)
    return findings.with_record(record.timed("evaluate", time.monotonic() - began))


def _pool_diagnoses(evaluation: EvaluationInput) -> dict[str, Pooled]:
    diagnosed: dict[str, Pooled] = {}
    for diagnosis in diagnoses_requested(evaluation.request):
        diagnosed[diagnosis.name] = diagnosis.pool(evaluation, earlier=dict(diagnosed))
    return diagnosed
