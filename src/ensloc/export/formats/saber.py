"""The matrix for SABER's block ``mo_vertical_localization``, and the YAML that reads it."""

from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from ensloc.export.formats.base import Format
from ensloc.export.formats.matrix import truncation_note
from ensloc.export.header import ExportHeader, FileContent
from ensloc.export.request import ExportRequest
from ensloc.export.target import TargetLocalization, for_all_variables
from ensloc.export.text import quoted
from ensloc.methods.modes import modes_of
from ensloc.runtime.netcdf import dimensionless
from ensloc.verification.folds import AppliedFactor

_FEWEST_MODES = 2  # some versions of the block refuse a single mode
_LONGEST_ATTRIBUTE = 256  # characters: OOPS b2e6d27 copies each into a buffer in AtlasArrayUtil.cc

_YAML = """\
saber outer blocks:
- saber block name: mo_vertical_localization
  active variables: [{variables}]
  localization data:
    localization matrix file name: {file}
    localization field name in file: Lv
  number of vertical modes: {modes}
"""


class Saber(Format):
    title = "SABER mo_vertical_localization"
    convention = "One positive semi-definite matrix with a unit diagonal, for all variables."
    usual_output = "Lv.nc"
    options = ("variance", "name")

    def __init__(self, target: TargetLocalization, request: ExportRequest) -> None:
        super().__init__(target, request)
        self._matrix = request.matrix_onto_model(target.shared_matrix)
        modes = modes_of(self._matrix)
        leading = modes.leading(request.options.variance_to_keep, at_least=_FEWEST_MODES)
        self._mode_count = max(len(leading.eigenvalues), _FEWEST_MODES)
        root = leading.restored_root
        factor = for_all_variables(root @ root.T)
        is_same_variable = np.eye(len(target.factor))[:, np.newaxis, :, np.newaxis]
        self.applied = {
            "with the variables duplicated": AppliedFactor(factor, request.levels),
            "with the block alone": AppliedFactor(factor * is_same_variable, request.levels),
        }
        self.notes = [
            truncation_note(leading),
            "The block alone removes all correlations between variables. To keep them, apply it "
            "to one variable, and duplicate that.",
        ]
        if not request.options.name:
            self.notes.append("--name LABEL=NAME gives a variable the name that it has in JEDI.")

    def files(self, output: Path, header: ExportHeader) -> dict[Path, FileContent]:
        dims = ("ref_level", "level")
        matrix = xr.Dataset(
            {"Lv": dimensionless(dims, self._matrix, "vertical localization")},
            {dim: self.request.levels.to_labels(dim) for dim in dims},
        )
        names = []
        for label in self.request.result.variables:
            names += self.request.options.names_of(label) or [label]
        settings = _YAML.format(
            variables=", ".join(map(quoted, names)),
            file=quoted(str(output)),
            modes=self._mode_count,
        )
        write = header.netcdf(matrix, "Vertical localization for SABER")

        def write_for_saber(file: Path) -> None:
            write(file)
            _hide_long_attributes(file)

        return {
            output: write_for_saber,
            output.with_name(f"{output.name}.yaml"): header.comment("#") + settings,
        }


def _hide_long_attributes(file: Path) -> None:
    """Store them as NetCDF's strings, which SABER skips with a warning and others read as ever."""
    with netCDF4.Dataset(file, "r+") as dataset:
        for name in dataset.ncattrs():
            value = dataset.getncattr(name)
            if isinstance(value, str) and len(value.encode()) > _LONGEST_ATTRIBUTE:
                dataset.delncattr(name)
                dataset.setncattr_string(name, value)
