"""The score tables, as CSV."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd
import xarray as xr

from ensloc.methods import registry
from ensloc.runtime.tables import write_table
from ensloc.study.store.evaluation import EvaluationRecord
from ensloc.study.store.output import REGION_SCORES, SCORES, StudyOutput
from ensloc.study.store.request import EvaluationRequest
from ensloc.verification.correlation_error import BREAKDOWNS

_MEASURES = ("rmsd", "reduction_percent", "raw_rmsd")


def write_scores(
    output: StudyOutput,
    by_size: Mapping[int, xr.Dataset],
    regions: xr.Dataset | None,
    record: EvaluationRecord,
) -> None:
    """One file per breakdown, best method first. Several sizes follow each other."""
    for suffix, kept in BREAKDOWNS.items():
        tables = {size: _table(scores, suffix, kept, record) for size, scores in by_size.items()}
        for size, table in tables.items() if len(tables) > 1 else ():
            table.insert(1, "size", size)
        write_table(pd.concat(tables.values()), output.folder / f"scores{suffix}.csv")
    if regions:
        measures = regions[[*_MEASURES, "domain_fit_reduction_percent"]]
        frame = (
            measures.to_dataframe(["region", "method_name"])
            .reset_index()
            .rename(columns={"method_name": "method"})
        )
        write_table(
            frame.assign(verification=_scored_on(record), result_id=record.result_id),
            output.folder / REGION_SCORES,
        )


def _scored_on(record: EvaluationRecord) -> str:
    return "in-sample" if record.request.in_sample else "independent"


def _table(
    scores: xr.Dataset, suffix: str, kept: Sequence[str], record: EvaluationRecord
) -> pd.DataFrame:
    table = (
        scores[[name + suffix for name in _MEASURES]]
        .to_dataframe(["method_name", *kept])
        .reset_index()
    )
    table.columns = pd.Index(["method", *kept, *_MEASURES])
    table["verification"] = _scored_on(record)
    if not kept:
        table["description"] = [registry.named(name).description for name in table["method"]]
        table["needs_reference"] = [
            registry.named(name).needs_reference for name in table["method"]
        ]
        reduction = table["reduction_percent"]
        table["difference"] = reduction - reduction.iloc[0]
        for name, middle in (("reduction", reduction), ("difference", table["difference"])):
            margin = scores[f"{name}_margin"].to_numpy()
            table[f"{name}_low"], table[f"{name}_high"] = middle - margin, middle + margin
        for name in ("reference_noise_percent", "worth_members"):
            if name in scores:
                table[name] = scores[name].to_numpy()
    return table.assign(result_id=record.result_id)


class Score(NamedTuple):
    method: str
    rmsd: float
    reduction: float  # in percent
    margin: float  # half the width of its interval
    description: str


def read_ranking(output: StudyOutput, request: EvaluationRequest) -> list[Score]:
    """For the study's main size."""
    table = pd.read_csv(output.folder / SCORES[0])
    table = table[table["size"] == request.sizes[0]] if "size" in table else table
    table = table.assign(margin=table["reduction_high"] - table["reduction_percent"])
    columns = table[["method", "rmsd", "reduction_percent", "margin", "description"]]
    return [Score(*row) for row in columns.itertuples(index=False)]
