"""The model, operator and localizations that a user brings from Python.

They are checked here, so that a mistake is named before it reaches compiled code.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.twin.grids import GLOBE_COORDINATE, Globe, Grid, Ring
from ensloc.twin.interfaces import GlobeOperator, LocalizationFunction, Model, Operator

_OPERATOR_ATTRIBUTES = ("stations", "error_variances", "observe")


@dataclass(frozen=True)
class UserComponents:
    """The model and the operator replace the file's. The localizations are further methods."""

    model: Model | None = None
    operator: Operator | None = None
    localizations: Mapping[str, LocalizationFunction] = field(default_factory=dict)


def check_model(model: Model) -> None:
    _require(model, "model", ("grid", "start", "forecast"))
    grid = model.grid
    if not isinstance(grid, Ring | Globe):
        raise InputError("the model's grid must be an ensloc.Ring or an ensloc.Globe.")
    if isinstance(grid, Globe):
        _check_globe(grid)


def check_operator(operator: Operator, grid: Grid) -> None:
    if isinstance(grid, Ring):
        _require(operator, "operator", _OPERATOR_ATTRIBUTES)
        _check_stations(operator, grid.size)
        kind_count = 1
    else:
        _require(operator, "operator", (*_OPERATOR_ATTRIBUTES, "kinds"))
        _check_stations(operator, len(grid.latitude))
        kinds = cast(GlobeOperator, operator).kinds
        _check_variable_levels(kinds, "the operator's kinds")
        kind_count = len(kinds)
    variances = np.asarray(operator.error_variances, float)
    if variances.shape != (kind_count,) or not (variances > 0).all():
        raise InputError(f"the operator's error_variances must be a list of {kind_count}, above 0.")


def check_localizations(localizations: Mapping[str, LocalizationFunction]) -> None:
    for name, localization in localizations.items():
        if not callable(localization):
            raise InputError(f"the localization {name!r} must be a function of pairs.")


def checked_values(values: Floats, shapes: Sequence[tuple[int, ...]], function_name: str) -> Floats:
    """What a model or an operator has returned, if it is finite and has one of the ``shapes``.

    This is for nature runs, which unlike a filter's runs must not blow up.
    """
    if np.shape(values) not in shapes:
        raise InputError(f"{function_name} returned the shape {np.shape(values)}, not {shapes[0]}.")
    if not np.isfinite(values).all():
        raise InputError(
            f"{function_name} returned values that are not finite, without any assimilation. "
            "Check its settings; a shorter time step may help."
        )
    return np.asarray(values)


def _check_globe(globe: Globe) -> None:
    by_column = [globe.latitude, globe.longitude]
    if globe.areas is not None:
        by_column.append(globe.areas)
    shapes = {np.shape(values) for values in by_column}
    if len(shapes) > 1 or np.ndim(globe.latitude) != 1 or not np.isfinite(by_column).all():
        raise InputError("the globe needs one latitude, longitude and area for each column.")
    if globe.areas is not None and not (np.asarray(globe.areas) > 0).all():
        raise InputError("the globe's areas must be above 0.")
    _check_variable_levels(globe.fields, "the globe's fields")


def _check_stations(operator: Operator, places: int) -> None:
    stations = np.asarray(operator.stations)
    are_whole_numbers = stations.ndim == 1 and stations.size > 0 and stations.dtype.kind in "iu"
    if not (are_whole_numbers and np.isin(stations, range(places)).all()):
        raise InputError(f"the operator's stations must be whole numbers from 0 to {places - 1}.")


def _check_variable_levels(items: Sequence[Any], subject: str) -> None:
    try:
        are_valid = [isinstance(variable, str) and level > 0 for variable, level in items]
        is_valid = len(items) > 0 and all(are_valid)
    except (TypeError, ValueError):
        is_valid = False
    if not is_valid:
        units = GLOBE_COORDINATE.units
        raise InputError(f"{subject} must be pairs of a variable and a level in {units}, above 0.")


def _require(component: object, noun: str, attributes: Sequence[str]) -> None:
    for name in attributes:
        if not hasattr(component, name):
            raise InputError(f"the {noun} has no {name!r}. It needs: {', '.join(attributes)}.")
