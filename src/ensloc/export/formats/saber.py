"""The matrix for SABER's block ``mo_vertical_localization``, and the YAML that reads it."""

from pathlib import Path

import numpy as np
import xarray as xr

from ensloc.core.statistics.sums import pair_coordinates
from ensloc.export.folds import Applied
from ensloc.export.formats.base import Format
from ensloc.export.formats.matrix import truncation_note
from ensloc.export.job import Job, Wanted, as_block
from ensloc.export.stamp import Content, Stamp, quoted
from ensloc.methods.modes import modes_of

_BLOCK = """\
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

    def __init__(self, wanted: Wanted, job: Job) -> None:
        super().__init__(wanted, job)
        self._matrix = job.onto_model(wanted.shared_matrix)[0, :, 0]
        # Some versions of the block refuse a single mode.
        leading = modes_of(self._matrix).leading(job.options.variance_to_keep, at_least=2)
        self._modes = max(len(leading.eigenvalues), 2)
        root = leading.restored_root
        block = as_block(root @ root.T)
        is_self = np.eye(len(wanted.factor))[:, np.newaxis, :, np.newaxis]
        self.applied = {
            "with the variables duplicated": Applied(block, job.levels),
            "with the block alone": Applied(block * is_self, job.levels),
        }
        self.notes = [
            truncation_note(leading),
            "The block alone removes all correlations between variables. To keep them, apply it "
            "to one variable, and duplicate that.",
        ]
        if not job.options.name:
            self.notes.append("--name LABEL=NAME gives a variable the name that it has in JEDI.")

    def files(self, output: Path, stamp: Stamp) -> dict[Path, Content]:
        job, dims = self.job, ("ref_level", "level")
        coords = pair_coordinates([], job.levels)
        matrix = xr.Dataset(
            {"Lv": (dims, self._matrix, {"long_name": "vertical localization", "units": "1"})},
            {dim: coords[dim] for dim in dims},
        )
        names = [
            n for label in job.source.variables for n in job.options.names_of(label) or [label]
        ]
        block = _BLOCK.format(
            variables=", ".join(map(quoted, names)), file=quoted(str(output)), modes=self._modes
        )
        return {
            output: stamp.netcdf(matrix, "Vertical localization for SABER"),
            output.with_name(f"{output.name}.yaml"): stamp.comment("#") + block,
        }
