"""The part of diagnose that a study with a truth adds: the sums of the ELF."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from xxhash import xxh3_128_hexdigest

from ensloc.core.arrays import Booleans, Floats, Integers
from ensloc.core.column_pairs import ColumnPairs
from ensloc.core.errors import InputError
from ensloc.core.separation import Classes, Sphere, choose_classes
from ensloc.methods.elf.sums import (
    ElfSums,
    PriorPoints,
    column_points,
    draw_elf_pairs,
    mean_spread,
    sum_elf,
)
from ensloc.readers.files import stamp_of
from ensloc.readers.levels import StudyLevels
from ensloc.readers.truth import Truth, TruthError
from ensloc.study.diagnoses.elf.store import write_elf_sums
from ensloc.study.planning.arrivals import input_file
from ensloc.study.stage_names import Stage
from ensloc.study.stages.regions import region_masks
from ensloc.study.stages.work import StageWork
from ensloc.study.store.ensemble import EnsembleStore
from ensloc.study.store.records import InputFile

_HELD_BYTES = 2**29  # of the columns that pairs are drawn from


class _Task(NamedTuple):
    ensemble: EnsembleStore
    truth: Truth
    truth_index: list[int]  # of the ensemble's variables among the truth's
    levels: StudyLevels
    columns: Integers
    pairs: list[ColumnPairs]
    errors: Floats  # [variable]; NaN for the ensemble's mean spread
    regions: Booleans


def store_elf_sums(work: StageWork, path: Path) -> list[InputFile]:
    """Add them to the ``diagnosis.zarr`` at ``path``, and return the truth's files."""
    study, state, labels = work.study, work.state, work.state.correlated
    ensemble, inventory = (
        EnsembleStore(work.store.path(Stage.INTERPOLATE), labels),
        work.store.inventory(),
    )
    truth = Truth(inventory, study.reading, study.file.parent, native=state.levels.native)
    files = [input_file(match, stamp_of(match.path)) for match in truth.matches]
    columns, pairs, classes = _draw(work, ensemble)
    task = _Task(
        ensemble,
        truth,
        [list(inventory.variables).index(label) for label in labels],
        state.levels,
        columns,
        pairs,
        np.array([study.elf.errors.get(label, np.nan) for label in labels]),
        np.array(region_masks(work, ensemble))[:, columns],
    )
    ((sums, checksum),) = work.map(_sum, [task])
    if not sums.vertical.any():
        raise TruthError(
            f"The truth {files[0].path} has no value where the ensemble has spread. "
            "Check its levels and its missing values."
        )
    write_elf_sums(path, sums, classes)
    return [file.model_copy(update={"checksum": checksum}) for file in files]


def _draw(work: StageWork, ensemble: EnsembleStore) -> tuple[Integers, list[ColumnPairs], Classes]:
    options, location = work.study.elf, ensemble.location()
    if len(location) < 2:
        raise InputError(
            f"{work.lineage.inputs[0].path}: it has no horizontal coordinates, and the ELF needs "
            "the latitude and longitude of each column. Add them, or remove input.truth."
        )
    sphere = Sphere.of(location["latitude"], location["longitude"], "input.truth")
    classes = choose_classes(sphere, options.class_width, options.max_separation, "elf")
    room = max(_HELD_BYTES // (len(work.lineage.members) * work.state.column_bytes), 2)
    random = np.random.default_rng(list(work.cycle.encode()))
    return *draw_elf_pairs(sphere, classes, options.pairs, room, random), classes


def _sum(task: _Task) -> tuple[ElfSums, str]:
    fields = task.truth.read(task.ensemble.positions(), task.levels)
    checksum = "xxh3-128:" + xxh3_128_hexdigest(b"".join(field.tobytes() for field in fields))
    truth, parts = [fields[index] for index in task.truth_index], []
    for block in task.ensemble.slabs():
        own = task.columns[slice(*np.searchsorted(task.columns, (block.start, block.stop)))]
        if len(own):
            members = [field[..., own - block.start] for field in task.ensemble.read(block)]
            parts.append(column_points(members, [field[..., own] for field in truth]))
    points = PriorPoints(*map(np.concatenate, zip(*parts, strict=True)))
    del parts
    errors = np.where(np.isnan(task.errors), mean_spread(points), task.errors)
    return sum_elf(points, task.pairs, errors, task.regions), checksum
