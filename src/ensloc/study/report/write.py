"""Write the report and its main figure, and mark the study's outputs as complete."""

import time
from collections.abc import Iterator

import xarray as xr

from ensloc.core.statistics.sums import Sums
from ensloc.runtime.atomic import replacing, write_text
from ensloc.runtime.output import REPORT
from ensloc.runtime.progress import ProgressUpdate, announce
from ensloc.study.evaluation.findings import Findings
from ensloc.study.report.curves import gather_curves
from ensloc.study.report.page import render_page
from ensloc.study.report.summary import draw_summary
from ensloc.study.result import CycleTotals, StudyResult
from ensloc.study.store.evaluation import write_evaluation
from ensloc.study.store.output import FIGURE, StudyOutput


def report(output: StudyOutput, findings: Findings) -> None:
    announce(ProgressUpdate("step", "Writing the report"))
    began = time.monotonic()
    totals = CycleTotals(findings.record.request)

    def read_each_cycle_once() -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        for store in map(output.cycle, findings.results):
            statistics = store.statistics()
            totals.add(store.cycle, Sums.from_dataset(statistics))
            yield statistics, store.diagnosis()

    curves = gather_curves(read_each_cycle_once())
    result = StudyResult(output, findings.record, totals=totals)
    write_text(output.folder / REPORT, render_page(findings, curves, result))
    with replacing(output.folder / FIGURE) as path:
        path.write_bytes(draw_summary(findings, curves))
    write_evaluation(output, findings.record.timed("report", time.monotonic() - began))
