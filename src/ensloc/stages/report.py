"""Write the report and its main figure, and mark the study's outputs as complete."""

import time

from ensloc.progress import Advance, announce
from ensloc.report.curves import gather_curves
from ensloc.report.findings import Findings
from ensloc.report.page import render_page
from ensloc.report.summary import draw_summary
from ensloc.store.atomic import replacing, write_text
from ensloc.store.evaluation import write_evaluation
from ensloc.store.output import FIGURE, REPORT, Output


def report(output: Output, findings: Findings) -> None:
    announce(Advance("step", "Writing the report"))
    began = time.monotonic()
    stores = [output.cycle(cycle) for cycle in findings.results]
    curves = gather_curves((store.statistics(), store.diagnosis()) for store in stores)
    write_text(output.folder / REPORT, render_page(findings, curves))
    with replacing(output.folder / FIGURE) as path:
        path.write_bytes(draw_summary(findings, curves))
    findings.record.seconds["report"] = round(time.monotonic() - began, 3)
    write_evaluation(output, findings.record)
