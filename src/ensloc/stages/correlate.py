"""Reduce the cycle's columns to ``statistics.zarr``, a block at a time."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from xxhash import xxh3_64_intdigest

from ensloc.arrays import Floats, recycled
from ensloc.errors import InputError
from ensloc.stage_names import Stage
from ensloc.stages.job import CycleJob
from ensloc.stages.subsample import draw_of
from ensloc.statistics.blocks import sum_block
from ensloc.statistics.draw import Draw, label_sums
from ensloc.store.atomic import replacing
from ensloc.store.cycle import SAMPLE_GROUP
from ensloc.store.ensemble import EnsembleStore
from ensloc.store.records import Lineage
from ensloc.store.zarr_io import seal, write_dataset


class _Column(NamedTuple):
    """A candidate for the example: a seeded choice among the columns with the most points in."""

    merit: tuple[int, int]
    number: int
    values: Floats  # [variable, member, level]


def correlate(job: CycleJob) -> Lineage:
    labels, levels = job.basis.correlated, np.array(job.basis.levels.pressures)
    ensemble, draw = EnsembleStore(job.store.path(Stage.INTERPOLATE), labels), draw_of(job)
    weights = ensemble.weights()
    blocks = [
        (span, None if weights is None else weights[span]) for span in ensemble.column_blocks()
    ]
    results = job.map(partial(_sum_columns, ensemble=ensemble, draw=draw), blocks)
    packed, example = next(results)
    for more, candidate in results:
        packed, example = packed + more, max(example, candidate, key=lambda column: column.merit)
    if not packed.any():
        raise InputError(
            f"{job.lineage.inputs[0].path}: no point has a value in every member and a spread "
            "between them, so there is nothing to correlate. Check that the members differ."
        )
    sample = xr.DataArray(
        example.values[..., np.newaxis],
        {
            "variable": labels,
            "member": list(draw.labels),
            "level": levels,
            "column": ensemble.positions()[[example.number]],
        },
    )
    with replacing(job.store.path(Stage.CORRELATE)) as path:
        write_dataset(label_sums(packed, draw, labels, levels), path)
        write_dataset(sample.to_dataset(name="columns"), path, SAMPLE_GROUP)
        lineage = job.finish()
        seal(path, lineage)
    return lineage


def _sum_columns(
    block: tuple[slice, Floats | None], ensemble: EnsembleStore, draw: Draw
) -> tuple[Floats, _Column]:
    columns, weights = block
    fields = ensemble.read(columns, recycled())
    packed, points_in = sum_block(fields, draw.order, draw.size, draw.reference, weights)
    merit, number = max(
        ((int(points), xxh3_64_intdigest(f"{draw.seed}/{number}".encode())), number)
        for number, points in enumerate(points_in, columns.start)
    )
    values = np.array([field[..., number - columns.start] for field in fields])
    return packed, _Column(merit, number, values)
