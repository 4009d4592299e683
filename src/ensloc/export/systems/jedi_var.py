"""JEDI's variational analysis, localized by SABER's BUMP_NICAS.

Follows SABER of October 2024: bump/NICAS.cc, type_nam.fypp, type_geom.fypp, type_nicas_cmp.fypp
and tools_gc99.fypp. Both lengths are supports of BUMP's own kernel.
"""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.export.systems.system import (
    METRES_PER_KM,
    UNTAPERED_SCALE_HEIGHTS,
    NamedSystem,
    yaml_in,
)
from ensloc.export.text import number
from ensloc.methods.taper_shapes import BUMP, HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import Setting, SystemTaper
from ensloc.verification.trials.trial import Scheme

# Near zero the kernel is 1 − 6 (distance / support)², so its support is √12 Daley lengths.
_SUPPORT_PER_HALF_WIDTH = np.sqrt(12) / HALF_WIDTH_PER_DALEY_LENGTH
_LONGEST_KM = 40_000  # the kernel's square root, of half this support, then spans the Earth

_YAML = """\
# The vertical value is in {distance}, so the model must give BUMP that as its vert_coord.
# Without a vert_coord, BUMP would take the value for a number of levels.
saber central block:
  saber block name: BUMP_NICAS
  calibration:
    drivers:
      multivariate strategy: duplicated
      compute nicas: true
    nicas:
      resolution: 8.0
      explicit length-scales: true
      horizontal length-scale:
      - groups: [common]
        value: {metres}
      vertical length-scale:
      - groups: [common]
        value: {vertical}"""
_AT_LONGEST = f"\n# A support of {_LONGEST_KM:,} km spans the Earth, so none is written longer."


def bump_profile(distance: Floats) -> Floats:
    """BUMP's vertical kernel. Its horizontal one is within 0.02 of this."""
    return BUMP.function(distance / _SUPPORT_PER_HALF_WIDTH)


class JediVar(NamedSystem):
    name = "jedi-var"
    title = "JEDI's EnVar"
    scheme = Scheme("envar", SystemTaper(bump_profile, bump_profile))
    analysis_in_words = "EnVar and the kernel of SABER's BUMP, horizontal times vertical"
    comment_mark = "#"
    file_name = "bump.yaml"

    def _lines(self, setting: Setting) -> str:
        km = _SUPPORT_PER_HALF_WIDTH * setting.horizontal_half_width
        vertical_half_width = min(setting.vertical_half_width, UNTAPERED_SCALE_HEIGHTS)
        lines = _YAML.format(
            distance=self.coordinate.distance_name,
            metres=number(METRES_PER_KM * min(km, _LONGEST_KM)),
            vertical=number(_SUPPORT_PER_HALF_WIDTH * vertical_half_width),
        )
        if km > _LONGEST_KM:
            lines += _AT_LONGEST
        return lines

    def _setting(self, lines: str) -> Setting:
        nicas = yaml_in(lines)["saber central block"]["calibration"]["nicas"]
        km = nicas["horizontal length-scale"][0]["value"] / METRES_PER_KM
        vertical = nicas["vertical length-scale"][0]["value"]
        return Setting(km / _SUPPORT_PER_HALF_WIDTH, vertical / _SUPPORT_PER_HALF_WIDTH)
