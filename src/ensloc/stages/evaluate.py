"""Fit the methods on the training cycles, and score them on the verification cycles."""

import json
import time
from functools import reduce
from operator import add
from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.methods.lengths.taper import vertical_taper
from ensloc.methods.reference_size import reference_warning
from ensloc.methods.registry import M15_FIT
from ensloc.methods.verification import fit_methods, label_localizations, score_methods
from ensloc.planning.study import Plan
from ensloc.progress import Advance, announce
from ensloc.report.answer import answer_sentence
from ensloc.report.findings import Findings
from ensloc.report.lengths import length_warnings
from ensloc.stages.lengths import StudyLengths
from ensloc.statistics.sums import Sums
from ensloc.store.atomic import replacing
from ensloc.store.evaluation import EvaluationRecord, Request, read_evaluation
from ensloc.store.output import LENGTHS, LOCALIZATION
from ensloc.store.records import FORMAT_VERSION, versions
from ensloc.store.scores import write_scores


def evaluate(plan: Plan, request: Request, flow_run_id: str | None) -> Findings:
    announce(Advance("step", "Fitting and scoring"))
    began, output = time.monotonic(), plan.output
    results = plan.results()
    first = results[request.training[0]]
    variables = first.basis.correlated

    def sums_of(cycle: str) -> Sums:
        return Sums.from_dataset(output.cycle(cycle).statistics())

    training = reduce(add, map(sums_of, request.training))
    fitted = fit_methods([name for name in request.methods if name != M15_FIT], training)
    members = min(len(result.members) for result in results.values())
    reference = first.settings["sampling.reference"]
    warnings = list(filter(None, [reference_warning(members, training.size, reference)]))
    lengths = None
    if plan.study.m15:
        announce(Advance("step", "Fitting the localization lengths"))
        study = StudyLengths(plan, plan.study.m15)
        lengths, trained = study.pooled(), study.trained(request.training, training.size)
        fitted[M15_FIT] = vertical_taper([each.median for each in trained], np.log(training.levels))
        warnings += length_warnings(lengths, trained)
    scores = score_methods(fitted, {c: sums_of(c) for c in request.verification}, variables)
    localization = label_localizations(fitted, variables, training.levels)

    record = EvaluationRecord(
        flow_run_id=flow_run_id,
        request=request,
        study=plan.study.model_dump(mode="json", exclude={"cluster"}),
        answer=answer_sentence(scores, request, training.size),
        warnings=warnings,
    )
    localization.attrs = {
        "title": f"Vertical localization: {request.name}",
        "subsample_size": training.size,
        "reference": reference,
        "training_cycles": " ".join(request.training),
    }
    if lengths:
        lengths.attrs["title"] = f"Localization lengths: {request.name}"
        _write(lengths, output.folder / LENGTHS, record)
    elif (earlier := read_evaluation(output)) and earlier.request.m15:
        (output.folder / LENGTHS).unlink()  # it would pass for part of the new result
    _write(localization, output.folder / LOCALIZATION, record)
    write_scores(output, scores, record)
    record.seconds["evaluate"] = round(time.monotonic() - began, 3)
    return Findings(record, scores, localization, results, lengths)


def _write(dataset: xr.Dataset, file: Path, record: EvaluationRecord) -> None:
    dataset.attrs |= {
        "source": f"ensloc {versions()['ensloc']}",
        "format_version": FORMAT_VERSION,
        "result_id": record.result_id,
        "cycle_results": json.dumps(record.request.cycle_results),
    }
    with replacing(file) as path:
        dataset.to_netcdf(path, engine="netcdf4")
