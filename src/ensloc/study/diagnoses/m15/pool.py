"""The part of evaluate that a study with ``m15`` adds: lengths from the cycles' stored moments."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import reduce
from itertools import product
from operator import add
from typing import TypeVar

import xarray as xr
from dask.system import CPU_COUNT
from threadpoolctl import threadpool_limits

from ensloc.core.cycles import readable
from ensloc.core.errors import InputError
from ensloc.methods.m15.class_sums import ClassSums
from ensloc.methods.m15.labelled import combine_lengths, diagnose_cycles
from ensloc.methods.m15.raw import with_true_moments
from ensloc.methods.m15.repeats import Lengths
from ensloc.study.diagnoses.m15.settings import M15
from ensloc.study.diagnoses.m15.store import Part
from ensloc.study.planning.study import Plan
from ensloc.study.stage_names import Stage
from ensloc.study.store.damage import naming_the_remedy

_Result = TypeVar("_Result")

_MOST_THREADS = 4  # each holds the moments of one variable


class StudyLengths:
    """The lengths of the cycles that count."""

    def __init__(self, plan: Plan, options: M15) -> None:
        results = plan.results()
        self._options, self._basis = options, next(iter(results.values())).state
        self._regions = list(plan.study.resolved_regions)
        self._members = min(len(result.members) for result in results.values())
        self._stores = {cycle: plan.output.cycle(cycle).moments for cycle in results}
        self._levels = self._basis.vertical
        by_classes = {store.classes(): cycle for cycle, store in self._stores.items()}
        if len(by_classes) > 1:
            one, other, *_ = map(readable, by_classes.values())
            raise InputError(
                f"The cycles {one} and {other} have different grids, which gave them different "
                "separation classes. Set m15.class_width and m15.max_separation, to pool them."
            )
        (self._classes,) = by_classes
        self._diagnosis = options.diagnosis(self._classes, self._levels)

    def pooled(self) -> xr.Dataset:
        """What ``m15.nc`` holds, from all cycles."""
        cycles, labels = list(self._stores), list(self._basis.variables)
        regions = [None, *self._regions]
        parts = list(product(range(len(labels)), range(len(regions))))
        results = _each(lambda p: diagnose_cycles(self._read(p, cycles), self._diagnosis), parts)
        named = dict(zip(product(labels, regions), results, strict=True))
        lengths = combine_lengths(named, cycles, self._diagnosis)
        return lengths.assign_attrs(self._options.attributes(self._classes, self._members))

    def trained(self, cycles: Sequence[str], size: int) -> list[Lengths]:
        """For each variable that is scored: from these cycles alone, and for ``size`` members."""
        diagnosis, labels = replace(self._diagnosis, target_size=size), list(self._basis.variables)

        def lengths_of(part: Part) -> Lengths:
            return diagnosis.lengths(reduce(add, map(with_true_moments, self._read(part, cycles))))

        return _each(lengths_of, [(labels.index(label), 0) for label in self._basis.correlated])

    def _read(self, part: Part, cycles: Sequence[str]) -> Iterator[ClassSums]:
        for cycle in cycles:
            with naming_the_remedy(cycle, Stage.DIAGNOSE):
                sums = self._stores[cycle].read(part)
            yield sums


def _each(work: Callable[[Part], _Result], parts: Sequence[Part]) -> list[_Result]:
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(min(CPU_COUNT, _MOST_THREADS)) as pool:
        return list(pool.map(work, parts))
