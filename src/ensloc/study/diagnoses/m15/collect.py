"""Reduce a cycle to the moments of each separation class."""

from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Booleans, spans
from ensloc.methods.m15.class_sums import ClassSums, PairSampler, SlabReader, sum_classes
from ensloc.study.diagnoses.inputs import CycleInput
from ensloc.study.diagnoses.m15.settings import M15Keys, check_members
from ensloc.study.diagnoses.m15.store import MomentStore
from ensloc.study.store.ensemble import EnsembleStore

# About a second's worth. Smaller repeats share a task, and with it one reading of the variable.
_PRODUCTS_PER_TASK = 2e10


class _MomentTask(NamedTuple):
    variable: EnsembleStore
    region: Booleans
    repeats: range


def collect_moments(cycle: CycleInput, options: M15Keys, path: Path) -> None:
    """Add the cycle's moments to the ``diagnosis.zarr`` that is being written at ``path``."""
    labels = list(cycle.state.variables)
    levels = len(cycle.state.vertical)
    members = len(cycle.lineage.members)
    check_members(members)
    sampler = options.sampler(*cycle.location(needed_by="m15", key="the key m15"))

    products_per_repeat = options.pairs * sampler.classes.size * levels**2 * members
    repeats_per_task = max(int(_PRODUCTS_PER_TASK / products_per_repeat), 1)
    repeat_spans = spans(options.repeats, repeats_per_task)
    tasks = [
        _MomentTask(cycle.ensemble([label]), region, range(options.repeats)[span])
        for label, region, span in product(labels, cycle.regions, repeat_spans)
    ]
    results = cycle.map(partial(_sum_classes, sampler=sampler, members=members), tasks)

    store = MomentStore(path)
    store.create(
        variables=len(labels),
        regions=len(cycle.regions),
        repeats=options.repeats,
        classes=sampler.classes,
        levels=levels,
        members=members,
    )
    for variable, region in np.ndindex(len(labels), len(cycle.regions)):
        by_span = list(islice(results, len(repeat_spans)))
        moments = np.concatenate([sums.moments for sums in by_span])
        store.write(variable, region, by_span[0]._replace(moments=moments))


def _sum_classes(task: _MomentTask, sampler: PairSampler, members: int) -> ClassSums:
    reader = SlabReader(lambda slab: task.variable.read(slab)[0], task.variable.slabs(), members)
    return sum_classes(reader, task.region, sampler, task.repeats)
