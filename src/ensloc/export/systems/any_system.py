"""The stand-in for a system that the study does not name."""

from collections.abc import Callable

import numpy as np

from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.systems.system import SUPPORT_PER_HALF_WIDTH, System
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.trial import Scheme


class AnySystem(System):
    name = ""
    title = "your system"
    scheme = Scheme()
    analysis_in_words = "EnVar and a Gaspari–Cohn taper, horizontal times vertical"

    def takes(self, setting: Setting) -> bool:
        """What some variational system can apply."""
        return setting.column_factor is None and not setting.with_sec

    def lines_for(self, setting: Setting, coordinate: VerticalCoordinate) -> str:
        horizontal = _lengths_in_words(setting.horizontal_half_width, lambda km: f"{km} km")
        vertical = _lengths_in_words(setting.vertical_half_width, coordinate.distance_in_words)
        lines = [f"Horizontal: {horizontal}", f"Vertical:   {vertical}"]
        if setting.hybrid:
            ensemble = _three_digits(float(np.mean(setting.hybrid.ensemble_weight)))
            static = _three_digits(float(np.mean(setting.hybrid.static_weight)))
            lines.append(f"Weights:    ensemble {ensemble}, static {static}")
        if others := sorted(setting.refinements - {"static covariance"}):
            lines.append(f"Also:       {', '.join(others)} (in the report and analysis.nc)")
        return "\n".join(lines)


def _lengths_in_words(half_width: float, with_units: Callable[[str], str]) -> str:
    if np.isinf(half_width):
        return "no taper"
    support = SUPPORT_PER_HALF_WIDTH * half_width
    daley_length = half_width / HALF_WIDTH_PER_DALEY_LENGTH
    return (
        f"half-width {_three_digits(half_width)}, support {_three_digits(support)}, "
        f"Daley length {with_units(_three_digits(daley_length))}"
    )


def _three_digits(value: float) -> str:
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")
