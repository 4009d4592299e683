"""Reduce the cycle's columns to ``statistics.zarr``, a block at a time."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from xxhash import xxh3_64_intdigest

from ensloc.core.arrays import Booleans, Floats, Integers, recycled
from ensloc.core.errors import InputError
from ensloc.core.statistics.draw import Draw, label_sums
from ensloc.core.statistics.kernel import TERMS
from ensloc.core.statistics.slabs import sum_slab
from ensloc.methods.column_samples import ColumnSample
from ensloc.runtime.atomic import replacing
from ensloc.runtime.zarr_io import seal, write_dataset
from ensloc.study.stage_names import Stage
from ensloc.study.stages.regions import region_masks
from ensloc.study.stages.subsample import draw_of
from ensloc.study.stages.work import StageWork
from ensloc.study.store.cycle import SAMPLE_GROUP
from ensloc.study.store.ensemble import EnsembleStore
from ensloc.study.store.records import Lineage
from ensloc.study.store.statistics import StatisticsStore
from ensloc.verification.spatial_blocks import block_count, spatial_blocks


class _Task(NamedTuple):
    columns: slice
    parts: Integers  # the regions and spatial blocks that have any of them
    weights: Floats  # [part, column]
    to_keep: Integers  # within these columns


class _Example(NamedTuple):
    """A candidate for the report: a seeded choice among the columns with the most points in."""

    merit: tuple[int, int]
    number: int
    values: Floats  # [variable, member, level]


class _Result(NamedTuple):
    packed: Floats  # [size, part, sum, pair]
    example: _Example
    kept: Floats  # [column, member as drawn, point]


def correlate(work: StageWork) -> Lineage:
    labels, levels = work.state.correlated, work.state.vertical
    ensemble, draw = EnsembleStore(work.store.path(Stage.INTERPOLATE), labels), draw_of(work)
    points, sizes = len(labels) * len(levels), work.study.sizes_for(work.state.members)
    regions, blocks = np.array(region_masks(work, ensemble)), _blocks(work, ensemble, points)
    weights, kept = ensemble.weights(), _sampled_columns(work, draw, len(blocks))
    membership = np.vstack([regions, blocks == np.arange(block_count(points))[:, np.newaxis]])
    tasks = [_task(span, membership, weights, np.sort(kept)) for span in ensemble.slabs()]

    packed = np.zeros((len(sizes), len(membership), TERMS, points * (points + 1) // 2))
    examples: list[_Example] = []
    values = []
    results = work.map(partial(_sum_columns, ensemble=ensemble, draw=draw, sizes=sizes), tasks)
    for task, result in zip(tasks, results, strict=True):
        packed[:, task.parts] += result.packed
        examples = [max([*examples, result.example], key=lambda column: column.merit)]
        values.append(result.kept)
    if not packed.any():
        raise InputError(
            f"{work.lineage.inputs[0].path}: no point has a value in every member and a spread "
            "between them, so there is nothing to correlate. Check that the members differ."
        )

    coords = {"variable": labels, "member": list(draw.labels), "level": levels.values}
    coords["column"] = ensemble.positions()[[examples[0].number]]
    example = xr.DataArray(examples[0].values[..., np.newaxis], coords)
    with replacing(work.store.path(Stage.CORRELATE)) as path:
        write_dataset(label_sums(packed[0, 0], draw, labels, levels), path)
        write_dataset(example.to_dataset(name="columns"), path, SAMPLE_GROUP)
        StatisticsStore(path).write_sums(sizes, *np.split(packed, [len(regions)], axis=1))
        if len(kept):
            shuffled = np.concatenate(values)[np.argsort(np.argsort(kept))]
            StatisticsStore(path).write_columns(
                ColumnSample(shuffled, blocks[kept], weights[kept]), regions[:, kept]
            )
        lineage = work.finish()
        seal(path, lineage)
    return lineage


def _blocks(work: StageWork, ensemble: EnsembleStore, points: int) -> Integers:
    """By the rows and columns of the grid, or if it has none by latitude and longitude."""
    shape, location = list(work.store.inventory().grid.horizontal.values()), ensemble.location()
    north, east = np.divmod(ensemble.positions(), shape[-1] if len(shape) > 1 else 1)
    if len(shape) < 2 and len(location) == 2:
        north, east = location["latitude"], location["longitude"]
    return spatial_blocks(north, east, block_count(points))


def _sampled_columns(work: StageWork, draw: Draw, columns: int) -> Integers:
    """In random order, so that the first few are a sample too."""
    wanted = work.plan.keys[Stage.CORRELATE].get("sampling.columns", 0)
    random = np.random.default_rng(xxh3_64_intdigest(f"{draw.seed}/{work.cycle}".encode()))
    return random.choice(columns, min(wanted, columns), replace=False)


def _task(columns: slice, membership: Booleans, weights: Floats, kept: Integers) -> _Task:
    parts = np.flatnonzero(membership[:, columns].any(axis=1))
    own = kept[(columns.start <= kept) & (kept < columns.stop)] - columns.start
    return _Task(columns, parts, membership[parts, columns] * weights[columns], own)


def _sum_columns(task: _Task, ensemble: EnsembleStore, draw: Draw, sizes: list[int]) -> _Result:
    fields, first = ensemble.read(task.columns, recycled()), task.columns.start
    sums = [sum_slab(fields, draw.order, size, draw.reference, task.weights) for size in sizes]
    merit, number = max(
        ((int(points), xxh3_64_intdigest(f"{draw.seed}/{number}".encode())), number)
        for number, points in enumerate(sums[0].points_in, first)
    )
    example = _Example(merit, number, np.array([field[..., number - first] for field in fields]))
    kept = np.concatenate([field[..., task.to_keep] for field in fields], axis=1)[draw.order]
    return _Result(np.array([each.packed for each in sums]), example, kept.transpose(2, 0, 1))
