"""Reduce the cycle's columns to ``statistics.zarr``, a slab at a time.

The sums are kept apart by area. The areas are the whole domain, then each region, then each
spatial block.
"""

from collections.abc import Iterable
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
from ensloc.study.diagnoses.registry import diagnoses_of
from ensloc.study.stage_names import Stage
from ensloc.study.stages.regions import region_masks
from ensloc.study.stages.subsample import draw_of
from ensloc.study.stages.work import StageWork
from ensloc.study.store.cycle import SAMPLE_GROUP
from ensloc.study.store.ensemble import EnsembleStore
from ensloc.study.store.records import Lineage
from ensloc.study.store.statistics import StatisticsStore
from ensloc.verification.spatial_blocks import block_count, spatial_blocks


class _SlabTask(NamedTuple):
    columns: slice
    areas: Integers  # those that have any of the columns
    weights: Floats  # [area, column]
    sampled: Integers  # the sampled columns, counted from the slab's first


class _ExampleColumn(NamedTuple):
    """A candidate for the report: a seeded choice among the columns with the most valid points."""

    merit: tuple[int, int]
    number: int
    values: Floats  # [variable, member, level]


class _Reduction(NamedTuple):
    """What is kept of some columns: of one slab, or of the whole cycle."""

    sums: Floats  # [size, area, sum, pair]
    example: _ExampleColumn
    sampled_values: Floats  # [column, member as drawn, point], in the columns' order


def correlate(work: StageWork) -> Lineage:
    labels = work.state.correlated
    levels = work.state.vertical
    sizes = work.study.sizes_for(work.state.members)
    draw = draw_of(work)
    ensemble = EnsembleStore(work.store.path(Stage.INTERPOLATE), labels)
    weights = ensemble.weights()
    sampled = _sampled_columns(work, draw, len(weights))

    in_region = np.array(region_masks(work, ensemble))
    blocks = _spatial_blocks(work, ensemble)
    in_block = blocks == np.arange(block_count(work.state.points))[:, np.newaxis]
    in_area = np.vstack([in_region, in_block])

    tasks = [_slab_task(slab, in_area, weights, sampled) for slab in ensemble.slabs()]
    reduce_slab = partial(_reduce_slab, ensemble=ensemble, draw=draw, sizes=sizes)
    point_pairs = work.state.points * (work.state.points + 1) // 2
    shape = (len(sizes), len(in_area), TERMS, point_pairs)
    reduction = _joined(tasks, work.map(reduce_slab, tasks), shape)
    if not reduction.sums.any():
        raise InputError(
            f"{work.lineage.inputs[0].path}: no point has a value in every member and a spread "
            "between them, so there is nothing to correlate. Check that the members differ."
        )
    valid_points, _ = reduction.example.merit
    if valid_points < 2 and not diagnoses_of(work.study):
        raise InputError(
            f"{work.lineage.inputs[0].path}: no column has two points with a value in every member "
            "and a spread, so there is nothing to correlate. Set levels to some that the columns "
            "reach, or to native."
        )
    by_region, by_block = np.split(reduction.sums, [len(in_region)], axis=1)

    coords = {
        "variable": labels,
        "member": list(draw.labels),
        "level": levels.values,
        "column": ensemble.positions()[[reduction.example.number]],
    }
    example = xr.DataArray(reduction.example.values[..., np.newaxis], coords)

    with replacing(work.store.path(Stage.CORRELATE)) as path:
        # The root has the main size's sums over the whole domain.
        write_dataset(label_sums(by_region[0, 0], draw, labels, levels), path)
        write_dataset(example.to_dataset(name="columns"), path, SAMPLE_GROUP)
        store = StatisticsStore(path)
        store.write_sums(sizes, by_region, by_block)
        if len(sampled):
            rows = np.searchsorted(np.sort(sampled), sampled)  # back into their random order
            values = reduction.sampled_values[rows]
            places = _places(work, ensemble, sampled)
            sample = ColumnSample(values, blocks[sampled], weights[sampled], places)
            store.write_columns(sample, in_region[:, sampled])
        lineage = work.finish()
        seal(path, lineage)
    return lineage


def _spatial_blocks(work: StageWork, ensemble: EnsembleStore) -> Integers:
    """Each column's block: by the grid's two axes, or else by latitude and longitude."""
    shape = list(work.store.inventory().grid.horizontal.values())
    if len(shape) > 1:
        north, east = np.divmod(ensemble.positions(), shape[-1])
    elif len(location := ensemble.location()) == 2:
        north = location["latitude"]
        east = location["longitude"]
    else:
        north = ensemble.positions()
        east = np.zeros_like(north)
    return spatial_blocks(north, east, block_count(work.state.points))


def _sampled_columns(work: StageWork, draw: Draw, columns: int) -> Integers:
    """The columns to keep whole, in random order, so that the first few are a sample too."""
    random = np.random.default_rng(xxh3_64_intdigest(f"{draw.seed}/{work.cycle}".encode()))
    return random.choice(columns, min(work.plan.sampled_columns, columns), replace=False)


def _places(work: StageWork, ensemble: EnsembleStore, columns: Integers) -> Floats | None:
    """Their latitudes and longitudes, if a method uses them and the input has them."""
    location = ensemble.location() if work.study.methods_using_places else {}
    if len(location) < 2:
        return None
    return np.column_stack([location["latitude"][columns], location["longitude"][columns]])


def _slab_task(slab: slice, in_area: Booleans, weights: Floats, sampled: Integers) -> _SlabTask:
    areas = np.flatnonzero(in_area[:, slab].any(axis=1))
    area_weights = in_area[areas, slab] * weights[slab]
    sampled_in_slab = sampled[(slab.start <= sampled) & (sampled < slab.stop)]
    return _SlabTask(slab, areas, area_weights, np.sort(sampled_in_slab) - slab.start)


def _reduce_slab(
    task: _SlabTask, ensemble: EnsembleStore, draw: Draw, sizes: list[int]
) -> _Reduction:
    fields = ensemble.read(task.columns, recycled())
    by_size = [sum_slab(fields, draw.order, size, draw.reference, task.weights) for size in sizes]
    sums = np.array([slab_sums.packed for slab_sums in by_size])
    example = _best_example(fields, by_size[0].points_in, task.columns.start, draw.seed)
    sampled = np.concatenate([field[..., task.sampled] for field in fields], axis=1)
    return _Reduction(sums, example, sampled[draw.order].transpose(2, 0, 1))


def _best_example(
    fields: list[Floats], valid_points: Integers, first_column: int, seed: int
) -> _ExampleColumn:
    """Ties are broken by a hash of the column's number, so the slabs' size does not matter."""
    merits = [
        (int(points), xxh3_64_intdigest(f"{seed}/{number}".encode()))
        for number, points in enumerate(valid_points, first_column)
    ]
    best = merits.index(max(merits))
    values = np.array([field[..., best] for field in fields])
    return _ExampleColumn(merits[best], first_column + best, values)


def _joined(
    tasks: list[_SlabTask], slabs: Iterable[_Reduction], shape: tuple[int, ...]
) -> _Reduction:
    """Add the slabs up as they come, so that only a few are held at a time."""
    sums = np.zeros(shape)
    example = None
    sampled_values = []
    for task, slab in zip(tasks, slabs, strict=True):
        sums[:, task.areas] += slab.sums
        if example is None or slab.example.merit > example.merit:
            example = slab.example
        sampled_values.append(slab.sampled_values)
    assert example, "a cycle has at least one column"
    return _Reduction(sums, example, np.concatenate(sampled_values))
