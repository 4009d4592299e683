"""ELFs from the sums that the cycles have stored."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.methods.by_region import with_regions
from ensloc.methods.elf.function import Elf, RawElf, fit_splines, raw_elfs
from ensloc.methods.elf.sums import ElfSums
from ensloc.methods.elf.variants import ELF
from ensloc.methods.gaspari_cohn import nearest_half_width
from ensloc.methods.method import Localization
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.study.diagnoses.elf.report import elf_section
from ensloc.study.diagnoses.elf.store import (
    ELF_FILE,
    read_elf_classes,
    read_elf_sums,
    vertical_distance_name,
)
from ensloc.study.diagnoses.inputs import EvaluationInput
from ensloc.study.diagnoses.interface import Pooled, ReportSection, ResultFile
from ensloc.study.diagnoses.pooling import shared_classes
from ensloc.study.stage_names import Stage
from ensloc.study.store.damage import naming_the_remedy

_PAIR_DIMS = ("observed", "variable")
_STEPS = 100  # at which the splines are given


class PooledElf(Pooled):
    """``functions`` is what ``elf.nc`` holds, from all cycles."""

    def __init__(self, evaluation: EvaluationInput, m15_lengths: xr.Dataset | None) -> None:
        self._evaluation = evaluation
        self._m15_lengths = m15_lengths  # for the report to draw beside it
        self._variables = evaluation.state.correlated
        self._levels = evaluation.state.vertical
        self._may_inflate = evaluation.study.elf.inflation
        # Levels with too little spread give values far above 1, which only inflation may follow.
        self._ceiling = np.inf if self._may_inflate else 1
        classes_by_cycle = {
            cycle: read_elf_classes(evaluation.diagnosis_path(cycle))
            for cycle in evaluation.results
        }
        self._separations = shared_classes(classes_by_cycle, "elf").centres
        self.functions = self._from_all_cycles()

    def files(self) -> list[ResultFile]:
        return [ResultFile(ELF_FILE, "Empirical localization", self.functions)]

    def report_section(self) -> ReportSection:
        request = self._evaluation.request
        training_sums = self._evaluation.sums(request.training, request.main_size)
        return elf_section(self.functions, training_sums, self._m15_lengths)

    def localizations(self, cycles: Sequence[str], size: int) -> dict[str, Localization]:
        """The vertical functions, as a factor on correlations. They are the same for any size."""
        horizontal, vertical = raw_elfs(self._total(cycles), 0, self._separations, self._levels)
        fitted = self._fit(horizontal, vertical)
        distances = self._levels.distances
        by_pair = [[elf.vertical(distances) for elf in row] for row in fitted]
        factor = np.swapaxes(by_pair, 1, 2)
        return {ELF.name: Localization(np.minimum(factor, self._ceiling))}

    def _from_all_cycles(self) -> xr.Dataset:
        sums = self._total(list(self._evaluation.results))
        whole_domain = self._of_region(sums, 0)
        regions = {
            name: self._of_region(sums, number)
            for number, name in enumerate(self._evaluation.request.regions, start=1)
        }
        functions = with_regions(whole_domain, regions)
        return functions.assign_attrs(empirical_inflation=int(self._may_inflate))

    def _total(self, cycles: Sequence[str]) -> ElfSums:
        return reduce(ElfSums.plus, map(self._read, cycles))

    def _read(self, cycle: str) -> ElfSums:
        with naming_the_remedy(cycle, Stage.DIAGNOSE):
            return read_elf_sums(self._evaluation.diagnosis_path(cycle))

    def _fit(self, horizontal: RawElf, vertical: RawElf) -> list[list[Elf]]:
        """The splines through the raw values, as ``[observed][variable]``."""

        def fit_pair(observed: int, variable: int) -> Elf:
            capped = [
                RawElf(raw.separation, np.minimum(raw.value[observed, variable], self._ceiling))
                for raw in (horizontal, vertical)
            ]
            return Elf(*fit_splines(*capped, inflating=self._may_inflate))

        indices = range(len(self._variables))
        return [[fit_pair(observed, variable) for variable in indices] for observed in indices]

    def _of_region(self, sums: ElfSums, region: int) -> xr.Dataset:
        raw_horizontal, raw_vertical = raw_elfs(sums, region, self._separations, self._levels)
        fitted = self._fit(raw_horizontal, raw_vertical)
        km = _steps_to(float(self._separations[-1]))
        vertical_distance = _steps_to(float(np.ptp(self._levels.positions)))
        horizontal = np.array([[elf.horizontal(km) for elf in row] for row in fitted])
        horizontal = np.minimum(horizontal, self._ceiling)
        vertical = np.array([[elf.vertical(vertical_distance) for elf in row] for row in fitted])
        vertical = np.minimum(vertical, self._ceiling)
        half_widths = np.array([[nearest_half_width(km, elf) for elf in row] for row in horizontal])
        lengths = half_widths / HALF_WIDTH_PER_DALEY_LENGTH

        coordinate = self._levels.coordinate
        distance_dim = vertical_distance_name(coordinate)
        tested = "after the z test"
        nearest = "Daley length of the nearest Gaspari-Cohn"
        arrays = {
            "horizontal": _by_pair(["distance"], horizontal, "horizontal ELF"),
            "vertical": _by_pair([distance_dim], vertical, "vertical ELF"),
            "horizontal_raw": _by_pair(["level", "separation"], raw_horizontal.value, tested),
            "vertical_raw": _by_pair(["observed_level", "level"], raw_vertical.value, tested),
            "horizontal_length": _by_pair([], lengths, nearest, "km"),
        }
        of_classes = {"units": "km", "long_name": "centre of the class"}
        of_vertical_distance = {
            "units": coordinate.distance_units,
            "long_name": f"distance in {coordinate.distance_name}",
        }
        coords = {
            "observed": self._variables,
            "variable": self._variables,
            "distance": ("distance", km, {"units": "km"}),
            "separation": ("separation", self._separations, of_classes),
            distance_dim: (distance_dim, vertical_distance, of_vertical_distance),
            "observed_level": self._levels.to_labels("observed_level"),
            "level": self._levels.to_labels("level"),
        }
        return xr.Dataset(arrays, coords)


def _steps_to(end: float) -> Floats:
    """From 0. A study with one level has only that."""
    return np.unique(np.linspace(0, end, _STEPS + 1))


def _by_pair(dims: list[str], values: Floats, long_name: str, units: str = "1") -> xr.Variable:
    return xr.Variable([*_PAIR_DIMS, *dims], values, {"long_name": long_name, "units": units})
