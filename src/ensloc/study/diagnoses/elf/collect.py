"""Reduce a cycle and its truth to the sums of the ELF."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128_hexdigest

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.column_pairs import ColumnPairs
from ensloc.core.separation import Sphere, choose_classes
from ensloc.methods.elf.sums import (
    ElfSums,
    PriorPoints,
    column_points,
    draw_elf_pairs,
    mean_spread,
    sum_elf,
)
from ensloc.readers.files import stamp_of
from ensloc.readers.inventory import Inventory
from ensloc.readers.levels import StudyLevels
from ensloc.readers.truth import Truth, TruthError
from ensloc.study.diagnoses.elf.store import write_elf_sums
from ensloc.study.diagnoses.inputs import CycleInput
from ensloc.study.settings import Study
from ensloc.study.store.ensemble import EnsembleStore
from ensloc.study.store.records import InputFile, StateDefinition

_HELD_BYTES = 2**29  # of the columns that pairs are drawn from


class _ElfTask(NamedTuple):
    ensemble: EnsembleStore
    truth: Truth
    truth_index: list[int]  # of the ensemble's variables among the truth's
    levels: StudyLevels
    columns: Integers  # that the pairs are drawn from, in order
    pairs: list[ColumnPairs]  # by separation class
    errors: Floats  # [variable]: of the observations; NaN for the ensemble's mean spread
    regions: Booleans  # [region, column], of these columns


def open_truth(study: Study, state: StateDefinition, inventory: Inventory) -> Truth:
    """The truth for the cycle with this inventory. Raises a ``TruthError`` if none fits."""
    return Truth(inventory, study.reading, study.file.parent, native=state.levels.native)


def collect_elf_sums(cycle: CycleInput, path: Path) -> list[InputFile]:
    """Add the cycle's sums to the ``diagnosis.zarr`` at ``path``, and return the truth's files."""
    options = cycle.study.elf
    labels = cycle.state.correlated
    inventory = cycle.store.inventory()
    truth = open_truth(cycle.study, cycle.state, inventory)
    files = [InputFile.of(match, stamp_of(match.path)) for match in truth.matches]

    latitude, longitude = cycle.location(needed_by="the ELF", key="input.truth")
    sphere = Sphere.of(latitude, longitude, "input.truth")
    classes = choose_classes(sphere, options.class_width, options.max_separation, "elf")
    bytes_per_column = len(cycle.lineage.members) * cycle.state.column_bytes
    most_columns = max(_HELD_BYTES // bytes_per_column, 2)
    random = np.random.default_rng(list(cycle.lineage.cycle.encode()))
    columns, pairs = draw_elf_pairs(sphere, classes, options.pairs, most_columns, random)

    task = _ElfTask(
        ensemble=cycle.ensemble(labels),
        truth=truth,
        truth_index=[list(inventory.variables).index(label) for label in labels],
        levels=cycle.state.levels,
        columns=columns,
        pairs=pairs,
        errors=np.array([options.errors.get(label, np.nan) for label in labels]),
        regions=cycle.regions[:, columns],
    )
    [(sums, checksum)] = cycle.map(_sum_on_worker, [task])
    if not sums.vertical.any():
        raise TruthError(
            f"The truth {files[0].path} has no value where the ensemble has spread. "
            "Check its levels and its missing values."
        )
    write_elf_sums(path, sums, classes)
    return [file.model_copy(update={"checksum": checksum}) for file in files]


def _sum_on_worker(task: _ElfTask) -> tuple[ElfSums, str]:
    """The sums, and a checksum of the truth's values."""
    fields = task.truth.read(task.ensemble.positions(), task.levels)
    checksum = "xxh3-128:" + xxh3_128_hexdigest(b"".join(field.tobytes() for field in fields))
    points = _read_points(task, [fields[index] for index in task.truth_index])
    errors = np.where(np.isnan(task.errors), mean_spread(points), task.errors)
    return sum_elf(points, task.pairs, errors, task.regions), checksum


def _read_points(task: _ElfTask, truth: list[Floats]) -> PriorPoints:
    """The drawn columns of the ensemble, beside those of the truth."""
    by_slab = []
    for slab in task.ensemble.slabs():
        first, last = np.searchsorted(task.columns, (slab.start, slab.stop))
        columns = task.columns[first:last]
        if len(columns):
            members = [field[..., columns - slab.start] for field in task.ensemble.read(slab)]
            by_slab.append(column_points(members, [field[..., columns] for field in truth]))
    return PriorPoints(*map(np.concatenate, zip(*by_slab, strict=True)))
