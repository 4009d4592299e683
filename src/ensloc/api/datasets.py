"""Check the Datasets that users pass in."""

from collections.abc import Hashable, Iterable

import xarray as xr

from ensloc.core.errors import InputError, listed


def variables_and_columns(
    ensemble: xr.Dataset, wanted: Iterable[str] = ()
) -> tuple[list[Hashable], list[Hashable]]:
    """The names of the variables with members and levels, and of their other dimensions.

    If any of the ``wanted`` variables is among them, only those are taken.
    """
    if not isinstance(ensemble, xr.Dataset):
        raise InputError("The ensemble must be an xarray Dataset. For one array, use to_dataset().")
    names = [name for name in ensemble if {"member", "level"} <= set(ensemble[name].dims)]
    if not names:
        raise InputError(
            "No variable has both a 'member' and a 'level' dimension; the Dataset has "
            f"{listed(ensemble.dims)}. Rename them, or read the files with open_ensemble."
        )
    wanted_names: list[Hashable] = [name for name in wanted if name in names]
    if wanted_names:
        names = wanted_names
    first = ensemble[names[0]]
    for name in names:
        if set(ensemble[name].dims) != set(first.dims):
            raise InputError(
                f"{name!r} has the dimensions {listed(ensemble[name].dims)}, but {first.name!r} "
                f"has {listed(first.dims)}. Put all variables on the same columns."
            )
    if first.size == 0:
        raise InputError(f"{first.name!r} is empty. Select at least one column and level.")
    column_dims = [dim for dim in first.dims if dim not in ("member", "level")]
    return names, column_dims
