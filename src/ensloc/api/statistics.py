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

_SUMS_PER_TASK = 8  # that one Dask task adds up


def column_statistics(
    ensemble: xr.Dataset, *, size: int | None = None, seed: int = 0, reference: Reference = "full"
) -> xr.Dataset:
    """Reduce an ensemble to the sums from which localizations are fitted and scored.

    The members are split at random into disjoint subsamples. In each column, and for each pair of
    (variable, level) points, each subsample's correlation r is compared with the reference
    correlation R. The squared error of any fixed localization factor α then follows from three
    sums over the columns and subsamples::

        Σ(αr − R)² = α² Σr² − 2α ΣrR + ΣR²

    A point is left out of a column if a member is missing there, or if its standard deviation is
    below 1e-12.

    Parameters
    ----------
    ensemble
        Variables with ``member`` and ``level`` dimensions, in any units. All their other
        dimensions count as columns. They may be NumPy or Dask arrays. ``level`` is a pressure in
        hPa. A scalar ``cycle`` coordinate enters the draw, and a ``column_weight`` coordinate
        weights the columns.
    size
        Members per subsample: at least 4, and fewer than the ensemble has. By default 40, or half
        the members if there are fewer than 80.
    seed
        Chooses the subsamples, together with the cycle and the members' labels.
    reference
        ``"full"`` takes R from all members, ``"held-out"`` from those outside the subsample.

    Returns
    -------
    What ``statistics.zarr`` holds. These sums, over ``(ref_variable, ref_level, variable, level)``,
    have no units:

    - ``count``: the number of terms, or their total weight.
    - ``sum_r2``, ``sum_r_ref``, ``sum_ref2``: Σr², ΣrR and ΣR².
    - ``sum_abs_r``, ``sum_abs_ref``: Σ|r| and Σ|R|.
    - ``sum_sec2``, ``sum_sec_ref``, ``sum_abs_sec``: Σs², ΣsR and Σ|s|, where s is r after the
      sampling error correction of Anderson (2012).

    These, for ``m15``, are in the product of the two variables' squared units:

    - ``sum_cov2``: the subsamples' squared covariances.
    - ``sum_var_var``: the products of their two variances.
    - ``sum_fourth``: their means of x²y², for the two points' deviations x and y from the mean.

    ``subsample_members(subsample, slot)`` lists the members that were drawn.

    Raises
    ------
    InputError
        If no variable has both dimensions, the variables are on different columns, two members
        share a label, a column has more than 2,000 points, a weight is missing or negative, or
        ``size`` or ``reference`` is not allowed.

    References
    ----------
    Necker et al. (2023), for the subsamples and the reference.

    Examples
    --------
    Independent noise on three levels, in 50 columns. Its 100 members make 5 subsamples of 20:

    >>> import ensloc, numpy as np, xarray as xr
    >>> noise = np.random.default_rng(0).standard_normal((100, 3, 50))
    >>> ensemble = xr.Dataset(
    ...     {"T": (("member", "level", "column"), noise)}, {"level": [850, 500, 300]}
    ... )
    >>> statistics = ensloc.column_statistics(ensemble, size=20)
    >>> statistics["count"].sel(ref_level=850, level=500).item()
    250
    """
    names, column_dims = variables_and_columns(ensemble)
    if reference not in get_args(Reference):
        advice = suggestion(reference, get_args(Reference))
        raise InputError(f"reference is {reference!r}. {advice}")
    labels = ensemble["member"].to_numpy().tolist()
    if len(set(labels)) < len(labels):
        raise InputError("Some members share a label. Give each its own.")
    size = subsample_size(size, len(labels))
    draw = Draw.of(labels, _cycle_of(ensemble), size, seed, reference)

    fields = [ensemble.variables[name].transpose("member", "level", *column_dims) for name in names]
    check_points(len(fields), ensemble.sizes["level"], "Select fewer.")
    weights = _column_weights(ensemble, fields[0])
    if any(field.chunks for field in fields):
        packed = _sum_with_dask(fields, weights, draw)
    else:
        packed = _sum_in_memory(fields, weights, draw)
    levels = Levels.from_labels(ensemble["level"])
    return label_sums(packed, draw, [str(name) for name in names], levels)


def _column_weights(ensemble: xr.Dataset, field: xr.Variable) -> Floats:
    """One weight for each column, in the shape of the field's column dimensions."""
    column_sizes = dict(zip(field.dims[2:], field.shape[2:], strict=True))
    weights = ensemble.variables.get(WEIGHT, xr.Variable((), 1.0))
    is_by_column = set(weights.dims) <= set(column_sizes)
    if not (is_by_column and np.isfinite(weights).all() and (weights >= 0).all()):
        raise InputError(f"{WEIGHT} must be one number per column, neither missing nor negative.")
    return np.asarray(weights.set_dims(column_sizes))


def _cycle_of(ensemble: xr.Dataset) -> str:
    """The cycle's name as a study would give it, so that both draw the same subsamples."""
    if "cycle" not in ensemble.coords or ensemble["cycle"].ndim or ensemble["cycle"].isnull():
        return UNDATED
    cycle = ensemble["cycle"].to_numpy()
    if cycle.dtype.kind == "M":
        cycle = cycle.astype("datetime64[s]")  # in nanoseconds, its item would be an integer
    time = cycle.item()
    if hasattr(time, "minute"):
        return cycle_name(time)
    try:
        return parse_cycle(time)
    except InputError:
        return str(time)


def _sum_columns(fields: Sequence[Floats], weights: Floats, draw: Draw) -> Floats:
    """The packed sums of one slab, whose columns may have any number of dimensions."""
    flat_fields = [np.asarray(field).reshape(*field.shape[:2], -1) for field in fields]
    flat_weights = np.reshape(weights, (1, -1))
    sums = sum_slab(flat_fields, draw.order, draw.size, draw.reference, flat_weights)
    return np.asarray(sums.packed[0])


def _sum_in_memory(fields: Sequence[xr.Variable], weights: Floats, draw: Draw) -> Floats:
    types = {field.dtype.name for field in fields}
    is_contiguous = all(field.to_numpy().flags.c_contiguous for field in fields)
    if is_contiguous and types in ({"float32"}, {"float64"}):  # the kernel takes that as it is
        return _sum_columns([field.to_numpy() for field in fields], weights, draw)

    def sum_of(slab: tuple[slice, ...]) -> Floats:
        values = [field[:, :, *slab].to_numpy() for field in fields]
        return _sum_columns(values, weights[slab], draw)

    return np.asarray(sum(map(sum_of, _cut_slabs(fields))))


def _cut_slabs(fields: Sequence[xr.Variable]) -> Iterator[tuple[slice, ...]]:
    """Cut the column dimensions into slabs of bounded size, since the kernel needs a copy."""
    members, levels, *column_shape = fields[0].shape
    column_bytes = members * levels * sum(field.dtype.itemsize for field in fields)
    limit = slabs.SLAB_BYTES // column_bytes
    cuts = []
    for length in reversed(column_shape):
        cuts.append(spans(length, max(limit, 1)))
        limit //= length
    return product(*reversed(cuts))


def _sum_with_dask(fields: Sequence[xr.Variable], weights: Floats, draw: Draw) -> Floats:
    stacked = dask.array.stack([dask.array.asarray(field.data) for field in fields])
    # A slab has all variables, members and levels, which are the first three axes.
    chunks = {axis: -1 if axis < 3 else "auto" for axis in range(stacked.ndim)}
    stacked = stacked.rechunk(chunks, block_size_limit=slabs.SLAB_BYTES)
    slab_values = stacked.to_delayed().ravel()
    slab_weights = dask.array.from_array(weights, chunks=stacked.chunks[3:]).to_delayed().ravel()
    shared_draw = delayed(draw, traverse=False)
    sums = [
        delayed(_sum_columns)(values, weight, shared_draw)
        for values, weight in zip(slab_values, slab_weights, strict=True)
    ]
    # Added as a tree, so that few are held at once.
    while len(sums) > 1:
        sums = [delayed(sum)(sums[span]) for span in spans(len(sums), _SUMS_PER_TASK)]
    return np.asarray(sums[0].compute())
