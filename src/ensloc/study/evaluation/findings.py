"""What an evaluation finds, for the result files and the report."""

from collections.abc import Mapping

import xarray as xr

from ensloc.study.diagnoses.inputs import EvaluationInput
from ensloc.study.diagnoses.interface import Pooled
from ensloc.study.evaluation.comparison import Comparison
from ensloc.study.store.evaluation import EvaluationRecord
from ensloc.verification.reference_size import add_reference_measures


class Findings:
    """Not a dataclass, because Prefect would search through one for futures."""

    def __init__(
        self,
        record: EvaluationRecord,
        evaluation: EvaluationInput,
        comparisons: Mapping[int, Comparison],
        by_size: Mapping[int, xr.Dataset],
        regions: xr.Dataset | None,
        diagnosed: Mapping[str, Pooled],
    ) -> None:
        self.record = record
        self.evaluation = evaluation
        self.comparisons = comparisons  # by size, the smallest first
        self.by_size = by_size  # the whole domain's scores, each with the best method first
        self.regions = regions  # their scores and factors
        self.diagnosed = diagnosed  # by the name of the diagnosis
        self.results = evaluation.results  # of the cycles that count
        self.scores = by_size[record.request.main_size]
        self.localization = comparisons[record.request.main_size].localizations[0]

    def with_record(self, record: EvaluationRecord) -> "Findings":
        return Findings(
            record, self.evaluation, self.comparisons, self.by_size, self.regions, self.diagnosed
        )


def scores_by_size(
    evaluation: EvaluationInput, comparisons: Mapping[int, Comparison]
) -> dict[int, xr.Dataset]:
    """The whole domain's, with the reference's noise and what each method is worth in members."""
    scores = {size: comparison.scores[0].copy() for size, comparison in comparisons.items()}
    add_reference_measures(scores, evaluation.members, evaluation.reference)
    return scores


def region_results(names: list[str], comparison: Comparison) -> xr.Dataset | None:
    """The regions' scores and factors, with the methods in the order of the main ranking."""
    if not names:
        return None
    ranking = comparison.scores[0]["method_name"]

    def joined(by_region: list[xr.Dataset], name: str) -> xr.DataArray:
        array = xr.concat([region[name] for region in by_region[1:]], "region", join="outer")
        return array.reindex(method_name=ranking) if "method_name" in array.dims else array

    arrays = {
        "rmsd": joined(comparison.scores, "rmsd"),
        "reduction_percent": joined(comparison.scores, "reduction_percent"),
        "raw_rmsd": joined(comparison.scores, "raw_rmsd"),
        "domain_fit_reduction_percent": joined(comparison.domain_fit_scores, "reduction_percent"),
        "localization": joined(comparison.localizations, "localization"),
    }
    return xr.Dataset(arrays).assign_coords(region=names)
