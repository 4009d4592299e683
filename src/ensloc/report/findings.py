"""What an evaluation hands to the report."""

import xarray as xr

from ensloc.store.evaluation import EvaluationRecord
from ensloc.store.records import Lineage


class Findings:
    """Not a dataclass, because Prefect would search through one for futures."""

    def __init__(
        self,
        record: EvaluationRecord,
        scores: xr.Dataset,
        localization: xr.Dataset,
        results: dict[str, Lineage],
        lengths: xr.Dataset | None,
    ) -> None:
        self.record = record
        self.scores = scores  # best method first
        self.localization = localization
        self.results = results  # of the cycles that count
        self.lengths = lengths  # as in m15.nc
