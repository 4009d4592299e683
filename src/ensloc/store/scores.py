"""The score tables, as CSV."""

import csv
import io
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from ensloc.methods.registry import SCORED
from ensloc.methods.verification import BREAKDOWNS
from ensloc.store.atomic import write_text
from ensloc.store.evaluation import EvaluationRecord
from ensloc.store.output import SCORES, Output

_MEASURES = ("rmsd", "reduction_percent", "raw_rmsd")


def write_scores(output: Output, scores: xr.Dataset, record: EvaluationRecord) -> None:
    """One file per breakdown, best method first."""
    scored_on = "in-sample" if record.request.in_sample else "independent"
    for suffix, kept in BREAKDOWNS.items():
        measures = scores[[name + suffix for name in _MEASURES]]
        table = measures.to_dataframe(["method_name", *kept]).reset_index()
        table.columns = pd.Index(["method", *kept, *_MEASURES])
        table["verification"] = scored_on
        if not kept:
            table["description"] = [SCORED[name].description for name in table["method"]]
        table["result_id"] = record.result_id
        text = io.StringIO()
        rows = [[_cell(value) for value in row] for row in table.itertuples(index=False)]
        csv.writer(text, lineterminator="\n").writerows([list(table.columns), *rows])
        write_text(output.folder / f"scores{suffix}.csv", text.getvalue())


class Score(NamedTuple):
    method: str
    rmsd: float
    reduction: float  # in percent
    description: str


def read_ranking(output: Output) -> list[Score]:
    table = pd.read_csv(output.folder / SCORES[0])
    columns = table[["method", "rmsd", "reduction_percent", "description"]]
    return [Score(*row) for row in columns.itertuples(index=False)]


def _cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return "" if pd.isna(value) else value
