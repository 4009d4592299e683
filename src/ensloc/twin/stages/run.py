"""One run of an experiment, from its lock to its report."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import product
from typing import Any, ClassVar

from ensloc.core.algorithms import ALGORITHMS
from ensloc.runtime.atomic import write_text
from ensloc.runtime.cluster.slurm_ownership import cancel_jobs
from ensloc.runtime.cluster.workers import WorkerPool
from ensloc.runtime.netcdf import write_netcdf
from ensloc.runtime.output import LOCALIZATION, REPORT
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.runtime.tables import write_table
from ensloc.twin.report.answers import answers, warnings
from ensloc.twin.report.findings import Entry, TwinFindings
from ensloc.twin.report.page import render_experiment
from ensloc.twin.settings.catalogue import BASELINE
from ensloc.twin.settings.design import Design, OwnParts
from ensloc.twin.stages import nature
from ensloc.twin.stages.case import Case
from ensloc.twin.stages.ledger import Ledger
from ensloc.twin.stages.priors import write_priors
from ensloc.twin.stages.studies import study_localization
from ensloc.twin.stages.training import gc_by_half_width, train
from ensloc.twin.stages.verification import Trained, verify
from ensloc.twin.store.output import ExperimentOutput, ExperimentRecord


def request_of(design: Design) -> dict[str, Any]:
    """All that the results depend on, in plain values."""
    own = {
        "model": design.truth.identity,
        "observations": design.observations,
        "methods": design.methods,
        "study_results": [
            study_localization(design, name).identity for name in design.experiment.studies
        ],
        "algorithm": ALGORITHMS["experiment"],
    }
    keys = design.experiment.model_dump(mode="json", exclude={"cluster", "full_periods"})
    return dict(json.loads(json.dumps(keys | own)))


class ExperimentRun:
    """Its stages are its methods, to be called in this order."""

    # Not passed to the flow, because Prefect copies and stores a flow's parameters.
    own_parts: ClassVar[ContextVar[OwnParts | None]] = ContextVar("own_parts", default=None)

    def __init__(
        self, design: Design, output: ExperimentOutput, workers: WorkerPool, flow_run_id: str | None
    ) -> None:
        self.design, self.output, self._workers = design, output, workers
        self.record = ExperimentRecord(flow_run_id=flow_run_id, request=request_of(design))
        self._ledger, self._began = Ledger(output.runs, workers, flow_run_id), time.monotonic()

    def run_nature(self) -> None:
        self._nature = nature.run_nature(self.design, self._ledger)

    def observe(self) -> None:
        self._world = nature.observe(self.design, self._ledger, *self._nature)

    def train(self) -> None:
        design, ledger = self.design, self._ledger
        cases = [
            Case(design, self._world, ledger.store, scenario, members)
            for scenario, members in product(design.scenarios, sorted(design.experiment.members))
        ]
        wanted = list(product(cases, design.methods))
        tuned = ledger.follow("Training", (train(*each) for each in wanted))
        self._trained = [Trained(*each, own) for each, own in zip(wanted, tuned, strict=True)]
        for case, by_width in zip(
            cases, ledger.follow("Training", map(gc_by_half_width, cases)), strict=True
        ):
            best = tuned[wanted.index((case, BASELINE))].candidate.identity
            others = [each for each in by_width if each.candidate.identity != best]
            self._trained += [Trained(case, BASELINE, each, False) for each in others]

    def verify(self) -> None:
        self._entries: list[Entry] = verify(self._trained, self._ledger)
        self._workers.stop()

    def report(self) -> None:
        announce(ProgressUpdate("step", "Writing the report"))
        record, folder = self.record, self.output.folder
        findings = TwinFindings(
            self.design, self._world.geometry, self._world.deviations, self._entries
        )
        record.answers, record.warnings = answers(findings), warnings(findings)
        record.warnings += self._reference_warnings()
        if self.design.experiment.write_priors:
            self._write_priors()
        record.runs, record.computed = sorted(self._ledger.used), self._ledger.computed
        for name, table in findings.tables().items():
            write_table(table.assign(result_id=record.result_id), folder / name)
        title = f"Localization as applied: {self.design.experiment.name}"
        write_netcdf(
            findings.localization(), folder / LOCALIZATION, title, record.started, record.result_id
        )
        write_text(folder / REPORT, render_experiment(findings, record))
        record.seconds = round(time.monotonic() - self._began, 1)
        self.output.write_record(record)

    def _reference_warnings(self) -> list[str]:
        members, case = self.design.experiment.reference.members, self._trained[0].case
        runs = (run for run in self._ledger.used.values() if run.key["kind"] == "filter")
        is_lost = any(
            case.scores(run).has_diverged for run in runs if run.key["members"] == members
        )
        warning = (
            "A reference run diverged, which misleads all that starts or learns from it. "
            "Raise reference.members, or set a narrower reference.half_width."
        )
        return [warning] * (is_lost and self.design.uses_reference)

    def _write_priors(self) -> None:
        chosen = (each for each in self._trained if each.method == BASELINE and each.is_chosen)
        case, _, gc, _ = max(chosen, key=lambda each: each.case.members)
        if gc.training and gc.training.prior_files:
            self.record.priors = write_priors(case, gc.training, self.output)
        else:
            self.record.warnings.append("No priors are written: GC's training run blew up.")


@contextmanager
def open_experiment(
    design: Design, output: ExperimentOutput, flow_run_id: str | None
) -> Iterator[ExperimentRun]:
    """Lock the output, and clear up after a killed run. The workers start on demand."""
    with output.locked():
        cancel_jobs(output)
        workers = WorkerPool(design.experiment, output)
        try:
            yield ExperimentRun(design, output, workers, flow_run_id)
        finally:
            workers.stop()
