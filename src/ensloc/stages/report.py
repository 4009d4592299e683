"""Write the report and its main figure, and mark the study's outputs as complete."""

import time
from collections.abc import Iterator

import xarray as xr

from ensloc.export.folds import Folds
from ensloc.export.source import Source
from ensloc.progress import Advance, announce
from ensloc.report.curves import gather_curves
from ensloc.report.findings import Findings
from ensloc.report.page import render_page
from ensloc.report.summary import draw_summary
from ensloc.statistics.sums import Sums
from ensloc.store.atomic import replacing, write_text
from ensloc.store.evaluation import write_evaluation
from ensloc.store.output import FIGURE, REPORT, Output


def report(output: Output, findings: Findings) -> None:
    announce(Advance("step", "Writing the report"))
    began = time.monotonic()
    request = findings.record.request
    folds = Folds(output, request, request.sizes[0])

    def read_each_cycle_once() -> Iterator[tuple[xr.Dataset, xr.Dataset]]:
        for store in map(output.cycle, findings.results):
            statistics = store.statistics()
            folds.add(store.cycle, Sums.from_dataset(statistics))
            yield statistics, store.diagnosis()

    curves = gather_curves(read_each_cycle_once())
    source = Source(output, findings.record, folds)
    write_text(output.folder / REPORT, render_page(findings, curves, source))
    with replacing(output.folder / FIGURE) as path:
        path.write_bytes(draw_summary(findings, curves))
    findings.record.seconds["report"] = round(time.monotonic() - began, 3)
    write_evaluation(output, findings.record)
