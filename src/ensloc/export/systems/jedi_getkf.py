"""JEDI's GETKF, which localizes the observations horizontally and the ensemble vertically.

Follows OOPS of October 2024: generic/VerticalLocEV.h and gc99.cc. The vertical length is
Gaspari–Cohn's support. The model names its units, and ``logp`` is FV3-JEDI's name.
"""

from ensloc.export.systems.jedi_letkf import horizontal_half_width_in, horizontal_lines
from ensloc.export.systems.system import (
    SUPPORT_PER_HALF_WIDTH,
    UNTAPERED_SCALE_HEIGHTS,
    NamedSystem,
    yaml_in,
)
from ensloc.export.text import number
from ensloc.verification.trials.localization import SEPARABLE_GASPARI_COHN, Setting
from ensloc.verification.trials.trial import Scheme

_VERTICAL = """
# logp is FV3-JEDI's name for {distance}. Another model may have another.
local ensemble DA:
  vertical localization:
    lengthscale: {support}
    lengthscale units: logp
    fraction of retained variance: 0.99"""


class JediGetkf(NamedSystem):
    name = "jedi-getkf"
    title = "JEDI's GETKF"
    scheme = Scheme("letkf", SEPARABLE_GASPARI_COHN)
    analysis_in_words = (
        "an LETKF and a Gaspari–Cohn taper, horizontal times vertical. That only approximates the "
        "GETKF, whose vertical taper acts on the ensemble and not on the observations"
    )
    comment_mark = "#"
    file_name = "jedi-getkf.yaml"

    def _lines(self, setting: Setting) -> str:
        half_width = min(setting.vertical_half_width, UNTAPERED_SCALE_HEIGHTS)
        vertical = _VERTICAL.format(
            distance=self.coordinate.distance_name,
            support=number(SUPPORT_PER_HALF_WIDTH * half_width),
        )
        return horizontal_lines(setting.horizontal_half_width) + vertical

    def _setting(self, lines: str) -> Setting:
        keys = yaml_in(lines)
        (horizontal,) = keys["obs localizations"]
        support = keys["local ensemble DA"]["vertical localization"]["lengthscale"]
        return Setting(horizontal_half_width_in(horizontal), support / SUPPORT_PER_HALF_WIDTH)
