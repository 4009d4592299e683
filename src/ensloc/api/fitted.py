"""Take a fitted method from a study's output, and apply it to another ensemble."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from math import prod
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.api.datasets import variables_and_columns
from ensloc.core.arrays import Floats, Integers, spans
from ensloc.core.errors import InputError, counted, listed
from ensloc.core.statistics.sec_table import sec_corrected
from ensloc.core.statistics.sums import PAIR_DIMS, pair_coordinates
from ensloc.core.vertical import Levels, VerticalCoordinate
from ensloc.methods import registry
from ensloc.methods.column_samples import Parameters, Subsamples
from ensloc.methods.method import Method
from ensloc.readers.levels import StudyLevels
from ensloc.readers.units import are_same_units
from ensloc.study.result import StudyResult, read_result
from ensloc.study.store.fitted import read_fitted
from ensloc.study.store.output import StudyOutput

_VALUES_AT_ONCE = 2**20
_PLACE_NAMES = (("latitude", "lat"), ("longitude", "lon"))

_Correction = Callable[[Subsamples], Floats]  # gives correlations as [column, point, point]


@dataclass(frozen=True)
class FittedMethod:
    """A method as a study fitted it. ``load_method`` makes one.

    Attributes
    ----------
    name
        The method's name, in upper case.
    size
        The number of members that it was fitted for.
    variables
        The variables' units, by label.
    levels
        The study's levels, in its units (hPa for pressure, m for height and depth).
    """

    name: str
    size: int
    variables: dict[str, str]
    levels: tuple[float, ...]
    _coordinate: VerticalCoordinate = field(repr=False)
    _is_native: bool = field(repr=False)  # then the levels are labels, which vary with the weather
    _correct: _Correction = field(repr=False)
    _needs_places: bool = field(default=False, repr=False)

    def apply(self, ensemble: xr.Dataset) -> xr.DataArray:
        """Correct the sample correlations within each column of a small ensemble.

        With r the sample correlation of two points of a column, the result is α r for a method
        with a fixed factor α, and α SEC(r) if the sampling error correction comes first. A pair
        that the study had no data for has α = 1. An adaptive method gives its estimate of the
        true correlation from r, or from all the column's members. A point with a missing member
        or without spread is uncorrelated with all others.

        Parameters
        ----------
        ensemble
            The study's variables, in its units, with the dimensions ``member`` (of
            length ``size``) and ``level`` (the study's levels, in any order). Any further
            dimensions count as columns. HYBRID and LEARNED-PLACE also need their coordinates
            ``latitude`` and ``longitude`` (or ``lat`` and ``lon``) in degrees, if the study had
            them.

        Returns
        -------
        The correlations, which have no units, in float32. The columns' dimensions come first,
        and then ``(ref_variable, ref_level, variable, level)`` in the study's order. That is
        points² numbers for each column, so pass a large domain in pieces.

        Raises
        ------
        InputError
            If the variables, their units, the levels or the number of members are
            not those that the method was fitted for, or coordinates that it needs are missing.

        Examples
        --------
        >>> method = ensloc.load_method("results", "SINGLE")
        >>> ensemble = ensloc.open_ensemble("today/mem{member}.nc", levels=method.levels)
        >>> small = ensemble.isel(cycle=0, member=slice(method.size), column=slice(100))
        >>> method.apply(small).sel(ref_variable="T", ref_level=500, variable="Q")
        """
        labels, column_dims = variables_and_columns(ensemble, self.variables)
        self._check_variables(ensemble, labels)
        self._check_size(ensemble.sizes["member"])
        self._check_coordinate(ensemble["level"])
        level_order = self._level_order(ensemble["level"].to_numpy())
        ordered = ensemble[labels].isel(level=level_order)
        values = ordered.to_dataarray("variable")
        values = values.transpose(*column_dims, "member", "variable", "level")

        column_shape = values.shape[:-3]
        point_shape = values.shape[-2:]
        members = values.to_numpy().reshape(-1, self.size, prod(point_shape))
        places = self._places(ensemble, values, column_dims) if self._needs_places else None
        correlations = self._corrected_correlations(members, places)

        coords = {
            name: coordinate
            for name, coordinate in ordered.coords.items()
            if set(coordinate.dims) <= set(column_dims)
        }
        pair_coords = pair_coordinates(list(self.variables), self._coordinate.levels(self.levels))
        return xr.DataArray(
            correlations.reshape(*column_shape, *point_shape, *point_shape),
            coords=coords | pair_coords,
            dims=(*column_dims, *PAIR_DIMS),
            name="correlation",
            attrs={"long_name": f"correlation corrected by {self.name}"},
        )

    def _corrected_correlations(self, members: Floats, places: Floats | None) -> Floats:
        """From ``[column, member, point]`` to ``[column, point, point]``."""
        columns, _, points = members.shape
        correlations = np.empty((columns, points, points), dtype=np.float32)
        columns_at_once = max(_VALUES_AT_ONCE // points**2, 1)
        for span in spans(columns, columns_at_once):
            subsamples = Subsamples(members[span], places=None if places is None else places[span])
            corrected = self._correct(subsamples)
            correlations[span] = np.where(subsamples.counts, corrected, np.eye(points))
        return correlations

    def _places(
        self, ensemble: xr.Dataset, values: xr.DataArray, column_dims: list[Hashable]
    ) -> Floats:
        """``[column, 2]``: latitude and longitude, with the columns in the order of ``values``."""
        sizes = {dim: values.sizes[dim] for dim in column_dims}
        coordinates = []
        for names in _PLACE_NAMES:
            given = next((ensemble[name].variable for name in names if name in ensemble), None)
            if given is None or not set(given.dims) <= set(column_dims):
                raise InputError(
                    f"{self.name} has a static part for each place, but the ensemble's columns "
                    f"have no {names[0]}. Add it as a coordinate, in degrees, or read the files "
                    "with open_ensemble."
                )
            coordinates.append(given.set_dims(sizes).to_numpy().ravel())
        return np.column_stack(coordinates)

    def _check_variables(self, ensemble: xr.Dataset, labels: list[Hashable]) -> None:
        if labels != list(self.variables):
            raise InputError(
                f"{self.name} was fitted for the variables {listed(self.variables)}, but the "
                f"ensemble has {listed(ensemble.data_vars)}. Give them the same labels."
            )
        for label, fitted_units in self.variables.items():
            units = ensemble[label].attrs.get("units")
            if fitted_units and units and not are_same_units(units, fitted_units):
                raise InputError(
                    f"{label} is in {units!r}, but was fitted in {fitted_units!r}. Convert it."
                )

    def _check_size(self, members: int) -> None:
        if members != self.size:
            raise InputError(
                f"{self.name} was fitted for {self.size} members, but the ensemble has "
                f"{counted(members, 'member')}. Select {self.size}, "
                f"or fit it with sampling.size: {members}."
            )

    def _check_coordinate(self, labels: xr.DataArray) -> None:
        """Levels without a standard name are taken to be the study's."""
        given = Levels.from_labels(labels).coordinate
        if "standard_name" in labels.attrs and given != self._coordinate:
            raise InputError(
                f"{self.name} was fitted in {self._coordinate.key}, but the ensemble's levels are "
                f"in {given.key}. Open it with the study's input.vertical."
            )

    def _level_order(self, given: Floats) -> Integers:
        """The indices that put the ensemble's levels in the study's order."""
        if not self._are_the_fitted_levels(given):
            given_in_words = listed((f"{level:g}" for level in given), 30)
            remedy = "native" if self._is_native else list(self.levels)
            raise InputError(
                f"{self.name} was fitted on the levels "
                f"{self._coordinate.levels(self.levels).in_words(30)}, but the ensemble has "
                f"{given_in_words}. Open it with levels={remedy!r}."
            )
        rank_of_fitted = np.argsort(np.argsort(self.levels))
        return np.argsort(given)[rank_of_fitted]

    def _are_the_fitted_levels(self, given: Floats) -> bool:
        fitted = sorted(self.levels)
        if not StudyLevels.of(self._coordinate.levels(fitted)).are_like(sorted(given)):
            return False
        return self._is_native or bool(np.allclose(fitted, sorted(given), rtol=1e-6))


def load_method(output: str | PathLike[str], name: str, *, size: int | None = None) -> FittedMethod:
    """Load a method as a finished study fitted it on its training cycles.

    It reads only the result files at the top of the output folder, so neither the study's input
    nor the folder ``cycles`` has to be there. Nothing is fitted again.

    Parameters
    ----------
    output
        The study's output folder.
    name
        Any method that the study scored, in any case, such as ``"SINGLE"``.
    size
        The number of members, if ``sampling.size`` had several. By default the study's
        main size.

    Returns
    -------
    The method, with the attributes ``name``, ``size``, ``variables`` and ``levels``. Its
    ``apply(ensemble)`` gives the corrected correlations of another ensemble: α r for a fixed
    factor α and the sample correlation r, or else an adaptive method's estimate.

    Raises
    ------
    InputError
        If the folder holds no finished study, or the study did not fit this method
        or for this size.

    Examples
    --------
    >>> method = ensloc.load_method("results", "LEARNED", size=40)
    >>> correlations = method.apply(ensemble.isel(member=slice(40)))
    """
    result = read_result(StudyOutput(Path(output).expanduser()))
    if result is None:
        raise InputError(
            f"{output} holds no finished study. Give its output folder, after `ensloc run`."
        )
    method = registry.find(name)
    if method is None or method.name not in result.request.methods:
        raise InputError(
            f"The study did not fit {method.name if method else name.upper()}. Add it to methods, "
            f"or choose from: {listed(result.request.methods, 30)}."
        )
    result = result.for_size(size)
    parameters = read_fitted(result.output, method.name, result.size) if method.has_apply else {}
    return FittedMethod(
        name=method.name,
        size=result.size,
        variables=result.variables,
        levels=tuple(result.levels.values.tolist()),
        _coordinate=result.levels.coordinate,
        _is_native=result.has_native_levels,
        _correct=_correction(result, method, parameters),
        _needs_places=len(parameters.get("places", ())) > 0,
    )


def _correction(result: StudyResult, method: Method, parameters: Parameters) -> _Correction:
    if method.has_apply:
        return partial(method.apply, parameters)
    points = len(result.variables) * len(result.levels)
    factor: Floats = np.ones((points, points))  # for SEC alone
    if method.name in result.methods_with_factor:
        factor = np.nan_to_num(result.stored_factor(method.name), nan=1).reshape(points, points)
    return partial(_localized, factor, method.after_sec)


def _localized(factor: Floats, after_sec: bool, subsamples: Subsamples) -> Floats:
    if after_sec:
        return factor * sec_corrected(subsamples.r, subsamples.size)
    return factor * subsamples.r
