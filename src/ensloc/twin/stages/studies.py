"""A localization that a study has fitted, to be tried in the filter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError, listed
from ensloc.core.vertical import Levels
from ensloc.methods import registry
from ensloc.methods.column_samples import Parameters
from ensloc.methods.elf.variants import ELF
from ensloc.runtime.output import LOCALIZATION
from ensloc.study.store.evaluation import read_evaluation
from ensloc.study.store.output import ELF_FILE, StudyOutput
from ensloc.twin.filter.geometry import Geometry
from ensloc.twin.filter.localizers import fixed
from ensloc.twin.fits.columns import vertical_factors
from ensloc.twin.fits.tapers import after_sec
from ensloc.twin.settings.design import Design


@dataclass(frozen=True)
class StudyLocalization:
    identity: dict[str, Any]
    vertical: xr.DataArray  # as in localization.nc
    horizontal: xr.DataArray | None  # by distance, and 1 at 0; only an ELF has it

    def on(self, geometry: Geometry, members: int) -> Parameters:
        own = (
            self.vertical.sel(size=members, method="nearest")
            if "size" in self.vertical.dims
            else self.vertical
        )
        factors = vertical_factors(
            geometry,
            own["variable"].values.tolist(),
            Levels.from_labels(own["level"]),
            own.to_numpy(),
        )
        if self.horizontal is not None:
            factors = np.nan_to_num(factors, nan=1) * self._across(geometry.distance)
        is_after_sec = registry.named(self.identity["method"]).after_sec
        return after_sec(factors, members) if is_after_sec else fixed(factors)

    def _across(self, distance: Floats) -> Floats:
        assert self.horizontal is not None
        return np.asarray(
            np.interp(distance, self.horizontal["distance"], self.horizontal.fillna(0), right=0)
        )


def study_localization(design: Design, name: str) -> StudyLocalization:
    choice, key = design.experiment.studies[name], f"{design.experiment.file.name}: studies.{name}"
    output, method = StudyOutput(design.experiment.resolve(choice.output)), choice.method.upper()
    if (record := read_evaluation(output)) is None:
        raise InputError(
            f"{key}.output, {output.folder}, holds no finished study. "
            "Run that with `ensloc run` first."
        )
    stored = xr.load_dataset(output.folder / LOCALIZATION, engine="netcdf4")["localization"]
    if method not in (known := stored["method_name"].values.tolist()):
        raise InputError(
            f"{key}.method is {method}, of which the study has no fixed factor. "
            f"Choose from: {listed(known, 30)}."
        )
    labels, observed = stored["variable"].values.tolist(), design.observed_variables
    if not set(labels) & set(observed):
        raise InputError(
            f"{key} has the variables {listed(labels)}, but those observed are {listed(observed)}. "
            "Label them alike, or observe one of them."
        )
    horizontal = None
    if method == ELF.name:
        by_pair = xr.load_dataset(output.folder / ELF_FILE, engine="netcdf4")["horizontal"]
        own = by_pair.sel(observed=by_pair["variable"])
        horizontal = (own / own.isel(distance=0)).mean("variable")
    identity = {"study": record.result_id, "method": method}
    return StudyLocalization(identity, stored.sel(method_name=method), horizontal)
