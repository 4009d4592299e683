"""JEDI's LETKF, which localizes the observations in both directions.

Follows UFO and OOPS of October 2024: obslocalization/ObsHorLocalization.h, ObsHorLocGC99.h and
ObsVertLocalization.h, and generic/gc99.cc. Each length is Gaspari–Cohn's support.
"""

from typing import Any

import numpy as np

from ensloc.export.systems.system import METRES_PER_KM, SUPPORT_PER_HALF_WIDTH, NamedSystem, yaml_in
from ensloc.export.text import number
from ensloc.verification.trials.localization import SEPARABLE_GASPARI_COHN, Setting
from ensloc.verification.trials.trial import Scheme

# Half way round the Earth. UFO searches within the length's chord, which shrinks again beyond it.
_LONGEST_KM = 20_015
_NO_TAPER = "Horizontal Box car"

_HORIZONTAL = """\
# For each observer. Its obs space's halo size must be at least the horizontal lengthscale.
obs localizations:
- localization method: {method}
  lengthscale: {metres}"""
_AT_LONGEST = f"\n# UFO's search for observations takes no lengthscale above {_LONGEST_KM:,} km."
_VERTICAL = """
# The geometry needs iterator dimension: 3, with pressure in the observations' units.
- localization method: Vertical localization
  localization function: Gaspari Cohn
  ioda vertical coordinate: pressure
  apply log transformation: true
  vertical lengthscale: {support}"""


class JediLetkf(NamedSystem):
    name = "jedi-letkf"
    title = "JEDI's LETKF"
    scheme = Scheme("letkf", SEPARABLE_GASPARI_COHN)
    analysis_in_words = "an LETKF and a Gaspari–Cohn taper, horizontal times vertical, as JEDI does"
    comment_mark = "#"
    file_name = "jedi-letkf.yaml"

    def _lines(self, setting: Setting) -> str:
        lines = horizontal_lines(setting.horizontal_half_width)
        if np.isfinite(setting.vertical_half_width):
            support = SUPPORT_PER_HALF_WIDTH * setting.vertical_half_width
            lines += _VERTICAL.format(support=number(support))
        return lines

    def _setting(self, lines: str) -> Setting:
        horizontal, *vertical = yaml_in(lines)["obs localizations"]
        vertical_half_width = np.inf
        if vertical:
            vertical_half_width = vertical[0]["vertical lengthscale"] / SUPPORT_PER_HALF_WIDTH
        return Setting(horizontal_half_width_in(horizontal), vertical_half_width)


def horizontal_lines(half_width: float) -> str:
    """``obs localizations``, with its horizontal entry."""
    km = SUPPORT_PER_HALF_WIDTH * half_width
    metres = number(METRES_PER_KM * min(km, _LONGEST_KM))
    if np.isinf(half_width):
        return _HORIZONTAL.format(method=_NO_TAPER, metres=metres)
    lines = _HORIZONTAL.format(method="Horizontal Gaspari-Cohn", metres=metres)
    if km > _LONGEST_KM:
        lines += _AT_LONGEST
    return lines


def horizontal_half_width_in(entry: dict[str, Any]) -> float:
    if entry["localization method"] == _NO_TAPER:
        return np.inf
    return float(entry["lengthscale"] / METRES_PER_KM / SUPPORT_PER_HALF_WIDTH)
