"""What an evaluation hands to the report."""

import xarray as xr

from ensloc.study.store.evaluation import EvaluationRecord
from ensloc.study.store.records import Lineage


class Findings:
    """Not a dataclass, because Prefect would search through one for futures."""

    def __init__(
        self,
        record: EvaluationRecord,
        by_size: dict[int, xr.Dataset],
        localization: xr.Dataset,
        results: dict[str, Lineage],
        lengths: xr.Dataset | None,
    ) -> None:
        self.record = record
        self.by_size = by_size  # the scores, each with the best method first
        self.scores = by_size[record.request.sizes[0]]
        self.localization = localization  # for that main size
        self.results = results  # of the cycles that count
        self.lengths = lengths  # as in m15.nc
        self.elf: xr.Dataset | None = None  # as in elf.nc
        self.regions: xr.Dataset | None = None  # their scores and factors
