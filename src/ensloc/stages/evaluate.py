"""Fit the methods on the training cycles, and score them on the verification cycles."""

import json
import time
from functools import reduce
from operator import add

from ensloc.methods.reference_size import reference_warning
from ensloc.methods.verification import fit_methods, label_localizations, score_methods
from ensloc.planning.study import Plan
from ensloc.progress import Advance, announce
from ensloc.report.answer import answer_sentence
from ensloc.report.findings import Findings
from ensloc.statistics.sums import Sums
from ensloc.store.atomic import replacing
from ensloc.store.evaluation import EvaluationRecord, Request
from ensloc.store.output import LOCALIZATION
from ensloc.store.records import FORMAT_VERSION, versions
from ensloc.store.scores import write_scores


def evaluate(plan: Plan, request: Request, flow_run_id: str | None) -> Findings:
    announce(Advance("step", "Fitting and scoring"))
    began, output = time.monotonic(), plan.output
    results = plan.results()
    first = results[request.training[0]]
    variables = list(first.basis.variables)

    def sums_of(cycle: str) -> Sums:
        return Sums.from_dataset(output.cycle(cycle).statistics())

    training = reduce(add, map(sums_of, request.training))
    fitted = fit_methods(request.methods, training)
    scores = score_methods(fitted, {c: sums_of(c) for c in request.verification}, variables)
    localization = label_localizations(fitted, variables, training.levels)

    members = min(len(result.members) for result in results.values())
    reference = first.settings["sampling.reference"]
    record = EvaluationRecord(
        flow_run_id=flow_run_id,
        request=request,
        study=plan.study.model_dump(mode="json", exclude={"cluster"}),
        answer=answer_sentence(scores, request, training.size),
        warnings=list(filter(None, [reference_warning(members, training.size, reference)])),
    )
    localization.attrs = {
        "title": f"Vertical localization: {request.name}",
        "source": f"ensloc {versions()['ensloc']}",
        "format_version": FORMAT_VERSION,
        "subsample_size": training.size,
        "reference": reference,
        "training_cycles": " ".join(request.training),
        "result_id": record.result_id,
        "cycle_results": json.dumps(request.cycle_results),
    }
    with replacing(output.folder / LOCALIZATION) as path:
        localization.to_netcdf(path, engine="netcdf4")
    write_scores(output, scores, record)
    record.seconds["evaluate"] = round(time.monotonic() - began, 3)
    return Findings(record, scores, localization, results)
