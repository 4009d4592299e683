"""Take a fitted method from a study's output, and apply it to another ensemble."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.api.datasets import variables_and_columns
from ensloc.core.arrays import Floats, Integers, spans
from ensloc.core.errors import InputError, counted, listed
from ensloc.core.statistics.sec_table import sec_corrected
from ensloc.core.statistics.sums import PAIR_DIMS, pair_coordinates
from ensloc.core.vertical import PRESSURE
from ensloc.methods import registry
from ensloc.methods.column_samples import Subsamples
from ensloc.readers.levels import StudyLevels
from ensloc.readers.units import plain_units
from ensloc.runtime.output import LOCALIZATION
from ensloc.study.store.evaluation import read_evaluation
from ensloc.study.store.fitted import read_fitted
from ensloc.study.store.output import StudyOutput

_VALUES_AT_ONCE = 2**20


@dataclass(frozen=True)
class FittedMethod:
    """A method as a study fitted it, for ensembles of ``size`` members."""

    name: str
    size: int
    variables: dict[str, str]  # their labels and units
    levels: tuple[float, ...]  # hPa
    _native: bool = field(repr=False)  # then the levels are labels, which vary with the weather
    _correct: Callable[[Subsamples], Floats] = field(repr=False)

    def apply(self, ensemble: xr.Dataset) -> xr.DataArray:
        """The corrected correlations of each column of a small ensemble.

        ``ensemble`` has the study's variables and levels in any order, and ``size`` members. Its
        other dimensions count as columns, and come first in the result, before ``(ref_variable,
        ref_level, variable, level)``. A point with a missing member or without spread is
        uncorrelated with all others.
        """
        own, column_dims = self._checked(ensemble)
        values = own.to_dataarray("variable").transpose(*column_dims, "member", "variable", "level")
        points = len(self.variables) * len(self.levels)
        members = values.to_numpy().reshape(-1, self.size, points)
        result = np.empty((len(members), points, points), dtype=np.float32)
        for span in spans(len(members), max(_VALUES_AT_ONCE // points**2, 1)):
            subsamples = Subsamples(members[span])
            result[span] = np.where(subsamples.counts, self._correct(subsamples), np.eye(points))
        coords = {n: c for n, c in own.coords.items() if set(c.dims) <= set(column_dims)}
        return xr.DataArray(
            result.reshape(*values.shape[:-3], *values.shape[-2:] * 2),
            coords | pair_coordinates(list(self.variables), PRESSURE.levels(self.levels)),
            (*column_dims, *PAIR_DIMS),
            "correlation",
            {"long_name": f"correlation corrected by {self.name}"},
        )

    def _checked(self, ensemble: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
        names, column_dims = variables_and_columns(ensemble, self.variables)
        if names != list(self.variables):
            raise InputError(
                f"{self.name} was fitted for the variables {listed(self.variables)}, but the "
                f"ensemble has {listed(ensemble.data_vars)}. Give them the same labels."
            )
        for label, units in self.variables.items():
            theirs = ensemble[label].attrs.get("units")
            if units and theirs and plain_units(theirs) != plain_units(units):
                raise InputError(
                    f"{label} is in {theirs!r}, but was fitted in {units!r}. Convert it."
                )
        if (members := ensemble.sizes["member"]) != self.size:
            raise InputError(
                f"{self.name} was fitted for {self.size} members, but the ensemble has "
                f"{counted(members, 'member')}. Select {self.size}, "
                f"or fit it with sampling.size: {members}."
            )
        return ensemble[names].isel(level=self._level_order(ensemble["level"].to_numpy())), list(
            map(str, column_dims)
        )

    def _level_order(self, given: Floats) -> Integers:
        own = StudyLevels(pressures=tuple(sorted(self.levels)))
        fits = own.are_like(sorted(given))
        if not (fits and (self._native or np.allclose(own.pressures, sorted(given), rtol=1e-6))):
            wanted, found = (listed((f"{p:g}" for p in each), 30) for each in (self.levels, given))
            raise InputError(
                f"{self.name} was fitted on the levels {wanted} hPa, but the ensemble has {found}. "
                f"Open it with levels={'native' if self._native else list(self.levels)!r}."
            )
        return np.argsort(given)[np.argsort(np.argsort(self.levels))]


def load_method(output: str | PathLike[str], name: str, *, size: int | None = None) -> FittedMethod:
    """Load a method as the study in the folder ``output`` fitted it on its training cycles.

    ``size`` chooses among several ``sampling.size``; by default it is the study's main one. The
    result has ``name``, ``size``, ``variables`` and ``levels``, and ``apply(ensemble)``.
    """
    folder = StudyOutput(Path(output).expanduser())
    method = registry.find(name)
    name = method.name if method else name.upper()
    if (record := read_evaluation(folder)) is None:
        raise InputError(
            f"{output} holds no finished study. Give its output folder, after `ensloc run`."
        )
    request = record.request
    if name not in request.methods:
        raise InputError(
            f"The study did not fit {name}. Add it to methods, "
            f"or choose from: {listed(request.methods, 30)}."
        )
    if (size := size or request.sizes[0]) not in request.sizes:
        raise InputError(
            f"The study did not fit for {size} members. "
            f"Choose from: {listed(sorted(request.sizes))}."
        )
    stored = xr.load_dataset(folder.folder / LOCALIZATION)
    if registry.named(name).has_apply:
        correct = partial(registry.named(name).apply, read_fitted(folder, name, size))
    else:
        factors = (
            stored["localization"].sel(size=size)
            if "size" in stored.dims
            else stored["localization"]
        )
        factor = factors.reindex(method_name=[name]).fillna(1).to_numpy()
        correct = partial(
            _localize, factor.reshape(np.prod(factor.shape[:3]), -1), registry.named(name).after_sec
        )
    variables = dict(
        zip(
            *(stored[key].to_numpy().tolist() for key in ("variable", "variable_units")),
            strict=True,
        )
    )
    return FittedMethod(
        name,
        size,
        variables,
        tuple(stored["level"].to_numpy().tolist()),
        bool(stored.attrs["native_levels"]),
        correct,
    )


def _localize(factor: Floats, after_sec: bool, subsamples: Subsamples) -> Floats:
    return factor * (sec_corrected(subsamples.r, subsamples.size) if after_sec else subsamples.r)
