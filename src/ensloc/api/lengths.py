"""The labelled layer over M15's lengths: from an ensemble Dataset to what ``m15.nc`` holds."""

from collections.abc import Hashable, Mapping, Sequence
from math import prod

import numpy as np
import xarray as xr

from ensloc.api.datasets import variables_and_columns
from ensloc.core.arrays import Booleans, Floats, spans
from ensloc.core.cycles import UNDATED
from ensloc.core.errors import InputError, listed
from ensloc.core.statistics import slabs
from ensloc.core.validation import validated
from ensloc.core.vertical import Levels
from ensloc.methods.m15.class_sums import SlabReader, sum_classes
from ensloc.methods.m15.labelled import combine_lengths, diagnose_cycles
from ensloc.study.diagnoses.m15.settings import LengthOptions, check_members


def localization_lengths(
    ensemble: xr.Dataset,
    *,
    class_width: float | None = None,
    max_separation: float | None = None,
    pairs: int = 10_000,
    repeats: int = 10,
    seed: int = 0,
    threshold: float = 1e-12,
    min_pairs: int | None = None,
    target_size: int | None = None,
    regions: Mapping[str, xr.DataArray] | None = None,
) -> xr.Dataset:
    """Horizontal and vertical localization lengths from one ensemble (Destouches et al. 2021).

    The optimal localization E[B*²] / E[B²] is estimated for each class of separation, and a
    Gaspari–Cohn function with lengths that vary with height is fitted to it.

    Parameters
    ----------
    ensemble
        Variables over ``member`` and ``level`` (hPa), with the coordinates ``latitude`` and
        ``longitude`` in degrees. A ``cycle`` dimension is pooled. NumPy- or Dask-backed.
    class_width, max_separation
        In km. By default they are chosen from the grid.
    pairs, repeats, seed
        Up to ``pairs`` are drawn for each class, ``repeats`` times over.
    threshold
        Pairs are drawn among the points whose standard deviation is above it.
    min_pairs
        What each class near zero separation needs, for its level to be accepted. By default
        1000, or a quarter of ``pairs`` if that is less.
    target_size
        The ensemble size to localize for; by default the ensemble's own.
    regions
        Parts to diagnose apart, each a boolean array over the columns, and optionally ``cycle``.

    Returns
    -------
    What ``m15.nc`` holds: the Daley lengths ``horizontal_length`` (km) and ``vertical_length``
    (ln p) over ``(variable, level)``, which are NaN where ``level_status`` is not 0, and the
    raw and fitted functions behind them.
    """
    keys = {"class_width": class_width, "max_separation": max_separation, "pairs": pairs}
    keys |= {"repeats": repeats, "seed": seed, "threshold": threshold, "min_pairs": min_pairs}
    options = validated(LengthOptions, keys | {"target_size": target_size})
    names, other_dims = variables_and_columns(ensemble)
    check_members(members := ensemble.sizes["member"])
    levels = _levels(ensemble)
    if "cycle" not in other_dims:
        cycle = ensemble.coords.get("cycle", xr.DataArray(UNDATED))
        ensemble = ensemble[names].assign_coords(cycle=cycle).expand_dims("cycle")
    columns = {dim: ensemble.sizes[dim] for dim in other_dims if dim != "cycle"}
    cycles = ensemble["cycle"].to_numpy()
    sampler = options.sampler(*_location(ensemble, columns))
    diagnosis = options.estimator(sampler.classes, levels)

    masks: dict[str | None, Booleans] = {None: np.ones((len(cycles), prod(columns.values())), bool)}
    for region, mask in (regions or {}).items():
        masks[str(region)] = _region(mask, region, ensemble, {"cycle": len(cycles), **columns})
    parts = {}
    for name in names:
        array = ensemble.variables[name].transpose("cycle", "member", "level", *columns)
        for part, inside in masks.items():
            sums = (
                sum_classes(_field(array[cycle]), inside[cycle], sampler, range(options.repeats))
                for cycle in range(len(cycles))
            )
            parts[str(name), part] = diagnose_cycles(sums, diagnosis)
    result = combine_lengths(parts, list(cycles), diagnosis)
    return result.assign_attrs(options.attributes(sampler.classes, members))


def _levels(ensemble: xr.Dataset) -> Levels:
    levels = ensemble["level"].to_numpy()
    is_usable = "level" in ensemble.coords and levels.dtype.kind in "fiu" and (levels > 0).all()
    if not is_usable or len(set(levels)) < len(levels):
        raise InputError(
            "Vertical lengths are in ln p, so the coordinate 'level' must give each level its own "
            "pressure in hPa. Assign it, or read the files with open_ensemble."
        )
    return Levels.from_labels(ensemble["level"]).coordinate.levels(levels)


def _location(ensemble: xr.Dataset, columns: dict[Hashable, int]) -> Sequence[Floats]:
    for names in (("latitude", "longitude"), ("lat", "lon")):
        if set(names) <= set(ensemble.coords):
            arrays = [ensemble.variables[name] for name in names]
            if {*arrays[0].dims, *arrays[1].dims} != set(columns):
                raise InputError(
                    f"{' and '.join(names)} must run over all dimensions other than member, level "
                    f"and cycle, which are: {listed(columns)}. Select one step of any other, or "
                    "rename it to 'cycle'."
                )
            return [array.set_dims(columns).to_numpy().ravel() for array in arrays]
    raise InputError(
        "The ensemble has no horizontal coordinates; it has "
        f"{listed(ensemble.coords)}. Assign 'latitude' and 'longitude' in degrees."
    )


def _region(
    mask: xr.DataArray, name: str, ensemble: xr.Dataset, sizes: dict[Hashable, int]
) -> Booleans:
    if not (isinstance(mask, xr.DataArray) and mask.dtype == bool and set(mask.dims) <= set(sizes)):
        raise InputError(f"regions[{name!r}] must be a boolean DataArray over {listed(sizes)}.")
    try:
        xr.align(mask, ensemble, join="exact", copy=False)
    except ValueError:
        raise InputError(f"regions[{name!r}] is not on the ensemble's own grid.") from None
    return np.asarray(mask.variable.set_dims(sizes).to_numpy().reshape(sizes["cycle"], -1))


def _field(array: xr.Variable) -> SlabReader:
    """Blocks are whole rows of the first horizontal dimension, which need no reshaping of all."""
    members, levels, rows, *others = array.shape
    row = prod(others)
    step = max(slabs.SLAB_BYTES // (members * levels * row * array.dtype.itemsize), 1)

    def read(block: slice) -> Floats:
        values = array[:, :, block.start // row : block.stop // row].to_numpy()
        return values.astype(np.result_type(values, np.float32), copy=False).reshape(
            members, levels, -1
        )

    return SlabReader(read, spans(rows * row, step * row), members)
