"""The part of diagnose that a study with ``m15`` adds: the moments of each separation class."""

from functools import partial
from itertools import islice, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Booleans, spans
from ensloc.core.errors import InputError
from ensloc.methods.m15.class_sums import ClassSums, PairSampler, SlabReader, sum_classes
from ensloc.study.diagnoses.m15.settings import M15, check_members
from ensloc.study.diagnoses.m15.store import MomentStore
from ensloc.study.stage_names import Stage
from ensloc.study.stages.regions import region_masks
from ensloc.study.stages.work import StageWork
from ensloc.study.store.ensemble import EnsembleStore

# About a second's worth. Smaller repeats share a task, and with it one reading of the variable.
_PRODUCTS_PER_TASK = 2e10


class _Task(NamedTuple):
    variable: EnsembleStore
    region: Booleans
    repeats: range


def store_moments(work: StageWork, options: M15, path: Path) -> None:
    """Add them to the ``diagnosis.zarr`` that is being written at ``path``."""
    labels, levels = list(work.state.variables), work.state.levels.pressures
    ensemble = EnsembleStore(work.store.path(Stage.INTERPOLATE), labels)
    check_members(members := len(work.lineage.members))
    if len(location := ensemble.location()) < 2:
        raise InputError(
            f"{work.lineage.inputs[0].path}: it has no horizontal coordinates, and m15 needs the "
            "latitude and longitude of each column. Add them, or remove the key m15."
        )
    sampler = options.sampler(location["latitude"], location["longitude"])
    regions = region_masks(work, ensemble)

    products = options.pairs * sampler.classes.size * len(levels) ** 2 * members
    batches = spans(options.repeats, max(int(_PRODUCTS_PER_TASK / products), 1))
    tasks = [
        _Task(EnsembleStore(ensemble.path, [label]), region, range(options.repeats)[batch])
        for label, region, batch in product(labels, regions, batches)
    ]
    results = work.map(partial(_sum_classes, sampler=sampler, members=members), tasks)
    store = MomentStore(path)
    store.create((len(labels), len(regions)), options.repeats, sampler.classes, levels, members)
    for part in product(range(len(labels)), range(len(regions))):
        pieces = list(islice(results, len(batches)))
        store.write(part, pieces[0]._replace(moments=np.concatenate([p.moments for p in pieces])))


def _sum_classes(task: _Task, sampler: PairSampler, members: int) -> ClassSums:
    field = SlabReader(lambda block: task.variable.read(block)[0], task.variable.slabs(), members)
    return sum_classes(field, task.region, sampler, task.repeats)
