"""Fit the methods on the training cycles, and score them on the verification cycles."""

import time
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from ensloc.core.errors import listed
from ensloc.methods.elf.variants import ELF
from ensloc.methods.labelled import label_localizations
from ensloc.methods.m15.taper import M15_FIT, vertical_taper
from ensloc.methods.method import Localization
from ensloc.runtime.cluster.workers import TrackedPool, WorkerPool
from ensloc.runtime.output import LOCALIZATION
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.study.diagnoses.elf.pool import StudyElf
from ensloc.study.diagnoses.m15.pool import StudyLengths
from ensloc.study.diagnoses.m15.wording import length_warnings
from ensloc.study.evaluation.column_fits import Outcome, Trial, run_trial
from ensloc.study.evaluation.comparison import Comparison
from ensloc.study.evaluation.remarks import member_warnings
from ensloc.study.planning.study import Plan
from ensloc.study.report.answer import answer_sentence
from ensloc.study.report.findings import Findings
from ensloc.study.store.evaluation import EvaluationRecord, Request, remove_unwanted, write_result
from ensloc.study.store.fitted import write_fitted
from ensloc.study.store.output import ELF_FILE, LENGTHS, StudyOutput
from ensloc.study.store.scores import write_scores
from ensloc.verification.reference_size import add_reference_measures, reference_warning

_FITTING = "Fitting and scoring"


def evaluate(
    plan: Plan, request: Request, flow_run_id: str | None, workers: WorkerPool
) -> Findings:
    announce(ProgressUpdate("step", _FITTING))
    began, output, study, results = time.monotonic(), plan.output, plan.study, plan.results()
    state, size = results[request.training[0]].state, request.sizes[0]
    levels, members = (
        state.vertical,
        min(len(r.members) for r in results.values()),
    )
    record = EvaluationRecord(
        flow_run_id=flow_run_id,
        request=request,
        study=study.model_dump(mode="json", exclude={"cluster"}),
    )
    record.warnings = member_warnings(results, study.input.members, bool(study.input.min_members))
    record.warnings += filter(None, [reference_warning(members, size, study.sampling.reference)])
    study_lengths = StudyLengths(plan, study.m15) if study.m15 else None
    lengths = study_lengths.pooled() if study_lengths else None
    study_elf = StudyElf(plan) if study.input.truth else None
    pool = TrackedPool(workers)

    def run_trials(trials: Sequence[Trial]) -> Iterable[Outcome | None]:
        return pool.map(_FITTING, run_trial, trials)

    def fit_lengths(cycles: Sequence[str], own_size: int) -> dict[str, Localization]:
        if not (study_lengths and lengths):
            return {}
        trained = study_lengths.trained(cycles, own_size)
        if (cycles, own_size) == (request.training, size):
            record.warnings += length_warnings(lengths, trained)
        return {M15_FIT.name: vertical_taper([each.median for each in trained], levels.positions)}

    def fit_elsewhere(cycles: Sequence[str], own_size: int) -> dict[str, Localization]:
        return fit_lengths(cycles, own_size) | (
            {ELF.name: study_elf.trained(cycles)} if study_elf else {}
        )

    comparisons = {each: Comparison(plan, request, each) for each in sorted(request.sizes)}
    for comparison in comparisons.values():
        comparison.fit(run_trials, fit_elsewhere)
    verified = {each: comparison.verify() for each, comparison in comparisons.items()}
    scores = {each: own[0] for each, (own, _) in verified.items()}
    add_reference_measures(scores, members, study.sampling.reference)
    factors = {
        each: [label_localizations(f.factors, state.correlated, levels) for f in comparison.final]
        for each, comparison in comparisons.items()
    }
    record.answer = answer_sentence(scores[size], request)
    record.workers = sorted(pool.used, key=str)
    findings = Findings(record, scores, factors[size][0], results, lengths)
    if request.regions:
        findings.regions = _by_region(request.regions, *verified[size], factors[size])
        if empty := [
            n for n in request.regions if findings.regions["raw_rmsd"].sel(region=n).isnull()
        ]:
            record.warnings.append(f"No column that is scored lies in the region {listed(empty)}.")

    findings.elf = study_elf.pooled() if study_elf else None
    remove_unwanted(output, request)
    _write_functions(output, findings, {each: own[0] for each, own in factors.items()})
    write_fitted(output, {each: c.final[0].parameters for each, c in comparisons.items()}, record)
    write_scores(output, scores, findings.regions, record)
    record.seconds["evaluate"] = round(time.monotonic() - began, 3)
    return findings


def _write_functions(
    output: StudyOutput, findings: Findings, factors: dict[int, xr.Dataset]
) -> None:
    record = findings.record
    for name, dataset, title in (
        (LENGTHS, findings.lengths, "Localization lengths"),
        (ELF_FILE, findings.elf, "Empirical localization"),
        (LOCALIZATION, _stored_localization(factors, findings), "Vertical localization"),
    ):
        if dataset:
            write_result(dataset, output.folder / name, f"{title}: {record.request.name}", record)


def _by_region(
    names: list[str], own: list[xr.Dataset], shared: list[xr.Dataset], factors: list[xr.Dataset]
) -> xr.Dataset:
    """Each list starts with the whole domain, whose ranking orders the methods."""

    def joined(parts: list[xr.Dataset], name: str) -> xr.DataArray:
        return xr.concat([part[name] for part in parts[1:]], "region", join="outer")

    arrays = {name: joined(own, name) for name in ("rmsd", "reduction_percent", "raw_rmsd")}
    arrays["domain_fit_reduction_percent"] = joined(shared, "reduction_percent")
    arrays["localization"] = joined(factors, "localization")
    regions = xr.Dataset(
        {
            n: a.reindex(method_name=own[0]["method_name"]) if "method_name" in a.dims else a
            for n, a in arrays.items()
        }
    )
    return regions.assign_coords(region=names)


def _stored_localization(by_size: dict[int, xr.Dataset], findings: Findings) -> xr.Dataset:
    """One size needs no dimension for it."""
    request, stored = findings.record.request, findings.localization.copy()
    if len(by_size) > 1:
        stored = xr.concat(by_size.values(), "size", data_vars="all").assign_coords(
            size=list(by_size)
        )
    if findings.regions:
        stored["localization_by_region"] = findings.regions["localization"].sel(
            method_name=stored["method_name"]
        )
    state = next(iter(findings.results.values())).state
    units = [state.variables[label].units for label in state.correlated]
    return stored.assign_coords(
        variable_units=("variable", np.array(units, dtype=object))
    ).assign_attrs(
        subsample_size=request.sizes[0],
        native_levels=int(state.levels.native),
        reference=findings.record.study["sampling"]["reference"],
        training_cycles=" ".join(request.training),
    )
