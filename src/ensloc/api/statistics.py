"""The labelled layer over the kernel: from an ensemble Dataset to a Dataset of sums."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import get_args

import dask.array
import numpy as np
import xarray as xr
from dask.delayed import delayed

from ensloc.api.datasets import variables_and_columns
from ensloc.core.arrays import Floats, spans
from ensloc.core.cycles import UNDATED, cycle_name, parse_cycle
from ensloc.core.errors import InputError, suggestion
from ensloc.core.statistics import slabs
from ensloc.core.statistics.draw import Draw, label_sums
from ensloc.core.statistics.slabs import Reference, check_points, sum_slab
from ensloc.core.statistics.subsamples import subsample_size
from ensloc.core.statistics.sums import WEIGHT
from ensloc.core.vertical import Levels


def column_statistics(
    ensemble: xr.Dataset, *, size: int | None = None, seed: int = 0, reference: Reference = "full"
) -> xr.Dataset:
    """Reduce an ensemble to the sums from which localizations are fitted and scored.

    In each column, the correlations r of disjoint random subsamples are compared with the
    reference correlation R (Necker et al. 2023), for all pairs of (variable, level) points. A
    point is left out of a column if a member is missing there or it has no spread.

    Parameters
    ----------
    ensemble
        Variables with ``member`` and ``level`` dimensions; all their other dimensions count as
        columns. NumPy- or Dask-backed. A scalar ``cycle`` coordinate enters the draw, and a
        ``column_weight`` coordinate weights the columns.
    size
        Members per subsample. By default 40, or half the members if there are fewer than 80.
    seed
        Chooses the subsamples.
    reference
        ``"full"`` takes R from all members, ``"held-out"`` from those outside the subsample.

    Returns
    -------
    What ``statistics.zarr`` holds: sums over ``(ref_variable, ref_level, variable, level)``,
    and ``subsample_members(subsample, slot)``.
    """
    names, column_dims = variables_and_columns(ensemble)
    if reference not in get_args(Reference):
        raise InputError(
            f"reference is {reference!r}. {suggestion(reference, get_args(Reference))}"
        )
    labels = ensemble["member"].to_numpy().tolist()
    if len(set(labels)) < len(labels):
        raise InputError("Some members share a label. Give each its own.")
    draw = Draw.of(labels, _cycle_of(ensemble), subsample_size(size, len(labels)), seed, reference)

    fields = [ensemble.variables[name].transpose("member", "level", *column_dims) for name in names]
    check_points(len(fields), ensemble.sizes["level"], "Select fewer.")
    weights = _weights(ensemble, fields[0])
    is_lazy = any(field.chunks for field in fields)
    packed = (_sum_chunks if is_lazy else _sum_in_memory)(fields, weights, draw)
    levels = Levels.from_labels(ensemble["level"])
    return label_sums(packed, draw, [str(name) for name in names], levels)


def _weights(ensemble: xr.Dataset, field: xr.Variable) -> Floats:
    sizes = dict(zip(field.dims[2:], field.shape[2:], strict=True))
    given = ensemble.variables.get(WEIGHT, xr.Variable((), 1.0))
    if not (set(given.dims) <= set(sizes) and np.isfinite(given).all() and (given >= 0).all()):
        raise InputError(f"{WEIGHT} must be one number per column, neither missing nor negative.")
    return np.asarray(given.set_dims(sizes))


def _cycle_of(ensemble: xr.Dataset) -> str:
    if "cycle" not in ensemble.coords or ensemble["cycle"].ndim or ensemble["cycle"].isnull():
        return UNDATED
    cycle = ensemble["cycle"].to_numpy()
    time = (cycle.astype("datetime64[s]") if cycle.dtype.kind == "M" else cycle).item()
    if hasattr(time, "minute"):
        return cycle_name(time)
    try:
        return parse_cycle(time)
    except InputError:
        return str(time)


def _sum_columns(fields: Sequence[Floats], weights: Floats, draw: Draw) -> Floats:
    flat = [np.asarray(field).reshape(*field.shape[:2], -1) for field in fields]
    found = sum_slab(flat, draw.order, draw.size, draw.reference, np.reshape(weights, (1, -1)))
    return np.asarray(found.packed[0])


def _sum_in_memory(fields: Sequence[xr.Variable], weights: Floats, draw: Draw) -> Floats:
    types = {field.dtype.name for field in fields}
    is_flat = all(field.to_numpy().flags.c_contiguous for field in fields)
    if is_flat and types in ({"float32"}, {"float64"}):  # the kernel takes that without a copy
        return _sum_columns([field.to_numpy() for field in fields], weights, draw)
    parts = (
        _sum_columns([field[:, :, *block].to_numpy() for field in fields], weights[block], draw)
        for block in _blocks(fields)
    )
    return np.asarray(sum(parts))


def _blocks(fields: Sequence[xr.Variable]) -> Iterator[tuple[slice, ...]]:
    """Cut the column dimensions into blocks of bounded size, since flattening may copy."""
    members, levels, *shape = fields[0].shape
    room = slabs.SLAB_BYTES // (members * levels * sum(field.dtype.itemsize for field in fields))
    cuts = []
    for length in reversed(shape):
        cuts.append(spans(length, max(room, 1)))
        room //= length
    return product(*reversed(cuts))


def _sum_chunks(fields: Sequence[xr.Variable], weights: Floats, draw: Draw) -> Floats:
    whole_columns = dict.fromkeys(range(fields[0].ndim + 1), "auto") | {0: -1, 1: -1, 2: -1}
    stacked = dask.array.stack([dask.array.asarray(field.data) for field in fields])
    stacked = stacked.rechunk(whole_columns, block_size_limit=slabs.SLAB_BYTES)
    own_weights = dask.array.from_array(weights, chunks=stacked.chunks[3:]).to_delayed()
    pairs = zip(stacked.to_delayed().ravel(), own_weights.ravel(), strict=True)
    shared = delayed(draw, traverse=False)
    parts = [delayed(_sum_columns)(*pair, shared) for pair in pairs]
    while len(parts) > 1:
        parts = [delayed(sum)(parts[span]) for span in spans(len(parts), 8)]
    return np.asarray(parts[0].compute())
