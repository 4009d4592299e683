"""Check the parts that users bring, so that a mistake is named before it reaches compiled code."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.twin.grids import Globe, Grid, Ring
from ensloc.twin.interfaces import LocalizationFunction, Model, Operator


def check_model(model: Model) -> None:
    _require(model, "model", "grid", "start", "forecast")
    grid = model.grid
    if not isinstance(grid, Ring | Globe):
        raise InputError("the model's grid must be an ensloc.Ring or an ensloc.Globe.")
    if isinstance(grid, Globe):
        own = [grid.latitude, grid.longitude, *([] if grid.areas is None else [grid.areas])]
        if (
            len({np.shape(each) for each in own}) > 1
            or np.ndim(own[0]) != 1
            or not np.isfinite(own).all()
        ):
            raise InputError("the globe needs one latitude, longitude and area for each column.")
        if grid.areas is not None and not (np.asarray(grid.areas) > 0).all():
            raise InputError("the globe's areas must be above 0.")
        _check_fields(grid.fields, "the globe's fields")


def check_operator(operator: Operator, grid: Grid) -> None:
    is_ring = isinstance(grid, Ring)
    _require(
        operator, "operator", "stations", "error_variances", "observe", *["kinds"] * (not is_ring)
    )
    stations, places = (
        np.asarray(operator.stations),
        len(grid.latitude) if isinstance(grid, Globe) else grid.size,
    )
    if (
        stations.ndim != 1
        or not stations.size
        or stations.dtype.kind not in "iu"
        or not np.isin(stations, range(places)).all()
    ):
        raise InputError(f"the operator's stations must be whole numbers from 0 to {places - 1}.")
    if not is_ring:
        _check_fields(operator.kinds, "the operator's kinds")  # type: ignore[attr-defined]
    variances = np.asarray(operator.error_variances, float)
    kinds = 1 if is_ring else len(operator.kinds)  # type: ignore[attr-defined]
    if variances.shape != (kinds,) or not (variances > 0).all():
        raise InputError(f"the operator's error_variances must be a list of {kinds}, above 0.")


def check_localizations(localizations: Mapping[str, LocalizationFunction]) -> None:
    for name, localization in localizations.items():
        if not callable(localization):
            raise InputError(f"the localization {name!r} must be a function of pairs.")


def checked(values: Floats, shapes: list[tuple[int, ...]], source: str) -> Floats:
    """Of the truth, which unlike a filter's run cannot be allowed to blow up."""
    if np.shape(values) not in shapes:
        raise InputError(f"{source} returned the shape {np.shape(values)}, not {shapes[0]}.")
    if not np.isfinite(values).all():
        raise InputError(
            f"{source} returned values that are not finite, without any assimilation. "
            "Check its settings; a shorter time step may help."
        )
    return np.asarray(values)


def _check_fields(fields: Sequence[Any], subject: str) -> None:
    try:
        are_pairs = len(fields) and all(
            isinstance(name, str) and level > 0 for name, level in fields
        )
    except (TypeError, ValueError):
        are_pairs = False
    if not are_pairs:
        raise InputError(f"{subject} must be pairs of a variable and a level in hPa, above 0.")


def _require(part: object, noun: str, *names: str) -> None:
    for name in names:
        if not hasattr(part, name):
            raise InputError(f"the {noun} has no {name!r}. It needs: {', '.join(names)}.")
