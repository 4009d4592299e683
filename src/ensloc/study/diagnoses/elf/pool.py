"""The part of evaluate that a study with a truth adds: ELFs from the cycles' stored sums."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.cycles import readable
from ensloc.core.errors import InputError
from ensloc.core.separation import Classes
from ensloc.methods.by_region import with_regions
from ensloc.methods.elf.function import Elf, RawElf, fit_splines, raw_elfs
from ensloc.methods.elf.sums import ElfSums
from ensloc.methods.gaspari_cohn import nearest_half_width
from ensloc.methods.method import Localization
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.study.diagnoses.elf.store import read_elf_sums
from ensloc.study.planning.study import Plan
from ensloc.study.stage_names import Stage
from ensloc.study.store.damage import naming_the_remedy

_PAIR = ("observed", "variable")
_STEPS = 100  # at which the splines are given


class StudyElf:
    """The ELFs of the cycles that count."""

    def __init__(self, plan: Plan) -> None:
        results = plan.results()
        state = next(iter(results.values())).state
        self._plan, self._cycles = plan, list(results)
        # Levels with too little spread give values far above 1, which only inflation may follow.
        self._ceiling = np.inf if plan.study.elf.inflation else 1
        self._variables, self._levels = state.correlated, state.vertical

    def pooled(self) -> xr.Dataset:
        """What ``elf.nc`` holds, from all cycles."""
        sums, classes = self._total(self._cycles)
        names = enumerate(self._plan.study.resolved_regions, 1)
        regions = {name: self._dataset(sums, classes, number) for number, name in names}
        result = with_regions(self._dataset(sums, classes, 0), regions)
        return result.assign_attrs(empirical_inflation=int(self._plan.study.elf.inflation))

    def trained(self, cycles: Sequence[str]) -> Localization:
        """The vertical functions from these cycles alone, as a factor on correlations."""
        sums, classes = self._total(cycles)
        fitted = self._fit(*raw_elfs(sums, 0, classes.centres, self._levels))
        factor = [[each.vertical(self._levels.distances) for each in row] for row in fitted]
        return Localization(np.minimum(np.swapaxes(factor, 1, 2), self._ceiling))

    def _total(self, cycles: Sequence[str]) -> tuple[ElfSums, Classes]:
        total, classes = self._read(cycles[0])
        for cycle in cycles[1:]:
            sums, own = self._read(cycle)
            if own != classes:
                raise InputError(
                    f"The cycles {readable(cycles[0])} and {readable(cycle)} have different grids, "
                    "which gave them different separation classes. Set elf.class_width and "
                    "elf.max_separation, to pool them."
                )
            total = total.plus(sums)
        return total, classes

    def _read(self, cycle: str) -> tuple[ElfSums, Classes]:
        with naming_the_remedy(cycle, Stage.DIAGNOSE):
            return read_elf_sums(self._plan.output.cycle(cycle).path(Stage.DIAGNOSE))

    def _fit(self, across: RawElf, upwards: RawElf) -> list[list[Elf]]:
        def of_pair(*pair: int) -> Elf:
            own = (
                RawElf(each.separation, np.minimum(each.value[pair], self._ceiling))
                for each in (across, upwards)
            )
            return Elf(*fit_splines(*own, inflating=self._plan.study.elf.inflation))

        indices = range(len(self._variables))
        return [[of_pair(observed, variable) for variable in indices] for observed in indices]

    def _dataset(self, sums: ElfSums, classes: Classes, region: int) -> xr.Dataset:
        across, upwards = raw_elfs(sums, region, classes.centres, self._levels)
        fitted, ends = (
            self._fit(across, upwards),
            (classes.centres[-1], np.ptp(self._levels.positions)),
        )
        distance, height = (np.unique(np.linspace(0, end, _STEPS + 1)) for end in ends)
        horizontal = np.array([[each.horizontal(distance) for each in row] for row in fitted])
        vertical = np.array([[each.vertical(height) for each in row] for row in fitted])
        horizontal, vertical = (np.minimum(each, self._ceiling) for each in (horizontal, vertical))
        lengths = np.empty(horizontal.shape[:2])
        for pair in product(range(len(fitted)), repeat=2):
            lengths[pair] = (
                nearest_half_width(distance, horizontal[pair]) / HALF_WIDTH_PER_DALEY_LENGTH
            )
        return xr.Dataset(
            {
                "horizontal": _array("distance", horizontal, "horizontal ELF"),
                "vertical": _array("log_pressure", vertical, "vertical ELF"),
                "horizontal_raw": _array("level separation", across.value, "after the z test"),
                "vertical_raw": _array("observed_level level", upwards.value, "after the z test"),
                "horizontal_length": _array(
                    "", lengths, "Daley length of the nearest Gaspari-Cohn", "km"
                ),
            },
            {
                **dict.fromkeys(_PAIR, self._variables),
                "distance": ("distance", distance, {"units": "km"}),
                "separation": (
                    "separation",
                    classes.centres,
                    {"units": "km", "long_name": "centre of the class"},
                ),
                "log_pressure": (
                    "log_pressure",
                    height,
                    {"units": "1", "long_name": "distance in ln p"},
                ),
                **{name: self._levels.to_labels(name) for name in ("observed_level", "level")},
            },
        )


def _array(dims: str, values: Floats, what: str, units: str = "1") -> xr.Variable:
    return xr.Variable([*_PAIR, *dims.split()], values, {"long_name": what, "units": units})
