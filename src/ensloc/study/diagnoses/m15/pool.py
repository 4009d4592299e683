"""Lengths from the moments that the cycles have stored."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import reduce
from itertools import product
from operator import add
from typing import TypeVar

import numpy as np
import xarray as xr
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from ensloc.core.arrays import Floats
from ensloc.methods.m15.class_sums import ClassSums
from ensloc.methods.m15.labelled import combine_lengths, diagnose_cycles
from ensloc.methods.m15.raw import with_true_moments
from ensloc.methods.m15.repeats import Lengths
from ensloc.methods.m15.taper import M15_FIT, vertical_taper
from ensloc.methods.method import Localization
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.study.diagnoses.inputs import EvaluationInput
from ensloc.study.diagnoses.interface import Pooled, ReportSection, ResultFile
from ensloc.study.diagnoses.m15.report import lengths_section
from ensloc.study.diagnoses.m15.settings import M15Keys
from ensloc.study.diagnoses.m15.store import LENGTHS_FILE, MomentStore
from ensloc.study.diagnoses.m15.wording import length_warnings
from ensloc.study.diagnoses.pooling import shared_classes
from ensloc.study.stage_names import Stage
from ensloc.study.store.damage import naming_the_remedy

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST_THREADS = 4  # each holds the moments of one variable


class PooledLengths(Pooled):
    """``lengths`` is what ``m15.nc`` holds, from all cycles."""

    def __init__(self, evaluation: EvaluationInput, options: M15Keys) -> None:
        self._request = evaluation.request
        self._state = evaluation.state
        self._labels = list(self._state.variables)
        self._regions = [None, *self._request.regions]  # None is the whole domain
        self._stores = {
            cycle: MomentStore(evaluation.diagnosis_path(cycle)) for cycle in evaluation.results
        }
        classes_by_cycle = {cycle: store.classes() for cycle, store in self._stores.items()}
        classes = shared_classes(classes_by_cycle, "m15")
        self._estimator = options.estimator(classes, self._state.vertical)
        self._trained: dict[tuple[tuple[str, ...], int], list[Lengths]] = {}
        attributes = options.attributes(classes, evaluation.members)
        self.lengths = self._from_all_cycles().assign_attrs(attributes)

    def files(self) -> list[ResultFile]:
        return [ResultFile(LENGTHS_FILE, "Localization lengths", self.lengths)]

    def report_section(self) -> ReportSection:
        return lengths_section(self.lengths)

    def localizations(self, cycles: Sequence[str], size: int) -> dict[str, Localization]:
        profiles = [lengths.median for lengths in self.trained(cycles, size)]
        return {M15_FIT.name: vertical_taper(profiles, self._state.vertical.positions)}

    def half_widths(self, cycles: Sequence[str], size: int) -> dict[str, tuple[float, float]]:
        """The medians over the variables and levels that have lengths."""
        profiles = [lengths.median for lengths in self.trained(cycles, size)]
        horizontal = _median_half_width([profile.horizontal for profile in profiles])
        vertical = _median_half_width([profile.vertical for profile in profiles])
        return {M15_FIT.name: (horizontal, vertical)} if np.isfinite(horizontal) else {}

    def warnings(self) -> list[str]:
        trained = self.trained(self._request.training, self._request.main_size)
        return length_warnings(self.lengths, trained)

    def trained(self, cycles: Sequence[str], size: int) -> list[Lengths]:
        """For each variable that is scored: from these cycles alone, and for ``size`` members."""
        estimator = replace(self._estimator, target_size=size)

        def lengths_of(label: str) -> Lengths:
            by_cycle = map(with_true_moments, self._read(label, None, cycles))
            return estimator.lengths(reduce(add, by_cycle))

        key = (tuple(cycles), size)
        if key not in self._trained:
            self._trained[key] = _map_on_threads(lengths_of, self._state.correlated)
        return self._trained[key]

    def _from_all_cycles(self) -> xr.Dataset:
        cycles = list(self._stores)

        def diagnose(label_and_region: tuple[str, str | None]) -> xr.Dataset:
            return diagnose_cycles(self._read(*label_and_region, cycles), self._estimator)

        cases = list(product(self._labels, self._regions))
        results = dict(zip(cases, _map_on_threads(diagnose, cases), strict=True))
        return combine_lengths(results, cycles, self._estimator)

    def _read(self, label: str, region: str | None, cycles: Sequence[str]) -> Iterator[ClassSums]:
        variable_index = self._labels.index(label)
        region_index = self._regions.index(region)
        for cycle in cycles:
            with naming_the_remedy(cycle, Stage.DIAGNOSE):
                sums = self._stores[cycle].read(variable_index, region_index)
            yield sums


def _median_half_width(daley_lengths: list[Floats]) -> float:
    """To three digits. Infinite if there is no length, which leaves that direction alone."""
    lengths = np.concatenate(daley_lengths)
    known = lengths[np.isfinite(lengths)]
    if not known.size:
        return np.inf
    return float(f"{HALF_WIDTH_PER_DALEY_LENGTH * np.median(known):.3g}")


def _map_on_threads(function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(min(CPU_COUNT, _MOST_THREADS)) as pool:
        return list(pool.map(function, items))
