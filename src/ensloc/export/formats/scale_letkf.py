"""SCALE-LETKF's namelist lines."""

import numpy as np

from ensloc.export.formats.uniform import UniformSetting
from ensloc.export.systems import SYSTEMS
from ensloc.methods.taper_shapes import GAUSSIAN, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.methods.tapers import uniform_taper


class ScaleLetkf(UniformSetting):
    system = SYSTEMS["scale-letkf"]
    title = system.title
    usual_output = system.file_name
    convention = (
        "Daley lengths, in metres and ln p, of a Gaussian that is cut off at 3.651 of them. One "
        "for all variables and levels."
    )

    def _fitted_half_width(self) -> float:
        """Of the whole Gaussian, since the step where it is cut off would only upset the search."""
        target = self.target
        is_amplitude_fixed = np.ones((1, 1), dtype=bool)
        fitted = uniform_taper(
            GAUSSIAN,
            target.levels,
            target.pooled_squares,
            target.pooled_products,
            is_amplitude_fixed,
        )
        return float(HALF_WIDTH_PER_DALEY_LENGTH * fitted.length.item())
