"""What is to be exported, to which format, and for which model."""

from dataclasses import dataclass

from ensloc.core.arrays import Floats
from ensloc.core.vertical import Levels
from ensloc.core.vertical.regridding import matrix_onto
from ensloc.export.horizontal import ModelLengths
from ensloc.export.options import ExportOptions
from ensloc.export.result import ExportableResult
from ensloc.export.target import for_all_variables


@dataclass(frozen=True)
class ExportRequest:
    """With every default settled. ``choices.make_request`` makes one."""

    result: ExportableResult
    to: str  # the format's name
    method: str
    options: ExportOptions
    levels: Levels  # the model's, in the order of the files
    horizontal: ModelLengths | None  # None if the format takes none

    @property
    def horizontal_km(self) -> Floats:
        """The Daley length on each of the model's levels."""
        assert self.horizontal, "a format says whether it needs horizontal lengths"
        return self.horizontal.km

    @property
    def weights_onto_model(self) -> Floats:
        """``[model level, study level]``. A level without data gets no weight."""
        return self.result.levels.weights_onto(self.levels, self.result.has_data)

    def factor_onto_model(self, factor: Floats) -> Floats:
        """Carry a ``[ref_variable, ref_level, variable, level]`` to the model's levels."""
        return matrix_onto(factor, self.weights_onto_model)

    def matrix_onto_model(self, matrix: Floats) -> Floats:
        """Carry a ``[level, level]`` to the model's levels."""
        return self.factor_onto_model(for_all_variables(matrix))[0, :, 0]
