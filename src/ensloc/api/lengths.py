"""The labelled layer over M15's lengths: from an ensemble Dataset to what ``m15.nc`` holds."""

from collections.abc import Hashable, Mapping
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

_LOCATION_NAMES = (("latitude", "longitude"), ("lat", "lon"))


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

    Pairs of points are drawn for each class of horizontal separation and each pair of levels.
    Over these pairs, the factor that brings the sample covariance B nearest to the true one B* is

        L = E[B*²] / E[B²]

    (their Eq. 4, after Ménétrier et al. 2015). E[B*²] follows from the ensemble's own second and
    fourth moments, so no reference ensemble is needed, and the field need not be Gaussian. A
    Gaspari–Cohn function is then fitted to L, with a horizontal length, a vertical length and an
    amplitude for each level.

    Parameters
    ----------
    ensemble
        Variables over ``member`` and ``level`` (hPa), with the coordinates ``latitude`` and
        ``longitude`` in degrees. A ``cycle`` dimension is pooled. NumPy- or Dask-backed.
    class_width, max_separation
        The width of a class and the largest separation, in km. By default they are chosen from
        the grid.
    pairs
        How many pairs of columns to draw for each class, at most.
    repeats
        How often to draw them. The result is the median over the repeats.
    seed
        Of the draws.
    threshold
        Pairs are drawn among the points whose standard deviation is above it. It is in the units
        of each variable.
    min_pairs
        What each class near zero separation needs, for its level to be accepted. By default
        1000, or a quarter of ``pairs`` if that is less.
    target_size
        The ensemble size to localize for; by default the ensemble's own.
    regions
        Sets of columns to diagnose by themselves as well, by name. Each is a boolean array over
        the horizontal dimensions, and optionally ``cycle``.

    Returns
    -------
    xarray.Dataset
        What ``m15.nc`` holds. ``horizontal_length`` (km) and ``vertical_length`` (ln p) are Daley
        lengths over ``(variable, level)``, and NaN where ``level_status`` is not 0. The
        Gaspari–Cohn half-widths, √(10/3) times as long, are ``horizontal_half_width`` and
        ``vertical_half_width``. ``raw_localization`` is L, and ``fitted_localization`` the fit.
        With ``regions``, each array has a counterpart whose name ends in ``_by_region``.

    Raises
    ------
    InputError
        If there are fewer than five members; if the levels or the horizontal coordinates are
        missing; if the classes do not suit the grid; if a region is not a boolean array on the
        ensemble's grid; or if another argument is out of range.

    References
    ----------
    Destouches, Montmerle, Michel and Ménétrier (2021): Estimating optimal localization for sampled
    background-error covariances of hydrometeor variables. Q. J. R. Meteorol. Soc.

    Examples
    --------
    >>> ensemble = ensloc.open_ensemble("forecasts/{cycle}/mem{member}.nc")
    >>> lengths = ensloc.localization_lengths(ensemble, target_size=40)
    >>> lengths["horizontal_half_width"].sel(variable="T", level=500)
    """
    arguments = {
        "class_width": class_width,
        "max_separation": max_separation,
        "pairs": pairs,
        "repeats": repeats,
        "seed": seed,
        "threshold": threshold,
        "min_pairs": min_pairs,
        "target_size": target_size,
    }
    options = validated(LengthOptions, arguments)
    names, other_dims = variables_and_columns(ensemble)
    members = ensemble.sizes["member"]
    check_members(members)
    levels = _levels(ensemble)
    if "cycle" not in other_dims:
        only_cycle = ensemble.coords.get("cycle", xr.DataArray(UNDATED))
        ensemble = ensemble[names].assign_coords(cycle=only_cycle).expand_dims("cycle")
    grid_sizes = {dim: ensemble.sizes[dim] for dim in other_dims if dim != "cycle"}
    sampler = options.sampler(*_location(ensemble, grid_sizes))
    estimator = options.estimator(sampler.classes, levels)
    masks = _region_masks(regions or {}, ensemble, grid_sizes)

    results = {}
    for name in names:
        variable = ensemble.variables[name].transpose("cycle", "member", "level", *grid_sizes)
        for region, mask in masks.items():
            sums_by_cycle = (
                sum_classes(_slab_reader(variable[cycle]), inside, sampler, range(options.repeats))
                for cycle, inside in enumerate(mask)
            )
            results[str(name), region] = diagnose_cycles(sums_by_cycle, estimator)
    lengths = combine_lengths(results, list(ensemble["cycle"].to_numpy()), estimator)
    return lengths.assign_attrs(options.attributes(sampler.classes, members))


def _levels(ensemble: xr.Dataset) -> Levels:
    levels = Levels.from_labels(ensemble["level"])
    coordinate = levels.coordinate
    if "level" in ensemble.coords and levels.values.dtype.kind in "fiu":
        with np.errstate(divide="ignore", invalid="ignore"):
            positions = levels.positions
        if np.isfinite(positions).all() and len(np.unique(positions)) == len(levels):
            return coordinate.levels(levels.values)
    raise InputError(
        f"Vertical lengths are in {coordinate.distance_name}, so the coordinate 'level' must give "
        f"each level its own {coordinate.name} in {coordinate.units}. Assign it, or read the files "
        "with open_ensemble."
    )


def _location(ensemble: xr.Dataset, grid_sizes: dict[Hashable, int]) -> list[Floats]:
    """The latitude and the longitude of each column."""
    names = next((names for names in _LOCATION_NAMES if set(names) <= set(ensemble.coords)), None)
    if names is None:
        raise InputError(
            "The ensemble has no horizontal coordinates; it has "
            f"{listed(ensemble.coords)}. Assign 'latitude' and 'longitude' in degrees."
        )
    coordinates = [ensemble.variables[name] for name in names]
    if {dim for coordinate in coordinates for dim in coordinate.dims} != set(grid_sizes):
        raise InputError(
            f"{' and '.join(names)} must run over all dimensions other than member, level and "
            f"cycle, which are: {listed(grid_sizes)}. Select one step of any other, or rename it "
            "to 'cycle'."
        )
    return [coordinate.set_dims(grid_sizes).to_numpy().ravel() for coordinate in coordinates]


def _region_masks(
    regions: Mapping[str, xr.DataArray], ensemble: xr.Dataset, grid_sizes: dict[Hashable, int]
) -> dict[str | None, Booleans]:
    """Each as ``[cycle, column]``. The first, None, is the whole domain."""
    sizes = {"cycle": ensemble.sizes["cycle"], **grid_sizes}
    shape = (ensemble.sizes["cycle"], prod(grid_sizes.values()))
    masks: dict[str | None, Booleans] = {None: np.ones(shape, dtype=bool)}
    for name, mask in regions.items():
        is_boolean = isinstance(mask, xr.DataArray) and mask.dtype == bool
        if not (is_boolean and set(mask.dims) <= set(sizes)):
            raise InputError(f"regions[{name!r}] must be a boolean DataArray over {listed(sizes)}.")
        try:
            xr.align(mask, ensemble, join="exact", copy=False)
        except ValueError:
            raise InputError(f"regions[{name!r}] is not on the ensemble's own grid.") from None
        masks[str(name)] = mask.variable.set_dims(sizes).to_numpy().reshape(shape)
    return masks


def _slab_reader(variable: xr.Variable) -> SlabReader:
    """Slabs are whole rows of the grid, so that only what is read has to be reshaped."""
    members, levels, rows, *row_shape = variable.shape
    columns_per_row = prod(row_shape)
    row_bytes = members * levels * columns_per_row * variable.dtype.itemsize
    rows_per_slab = max(slabs.SLAB_BYTES // row_bytes, 1)
    float_type = np.result_type(variable.dtype, np.float32)

    def read(slab: slice) -> Floats:
        slab_rows = slice(slab.start // columns_per_row, slab.stop // columns_per_row)
        values = variable[:, :, slab_rows].to_numpy().astype(float_type, copy=False)
        return values.reshape(members, levels, -1)

    return SlabReader(read, spans(rows * columns_per_row, rows_per_slab * columns_per_row), members)
