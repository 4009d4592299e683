"""JEDI's GETKF, which localizes the observations horizontally and the ensemble vertically.

Follows OOPS b2e6d27: generic/VerticalLocEV.h and assimilation/GETKFSolver.h, and ``verticalCoord``
in FV3-JEDI 4c59a5b and MPAS-JEDI 48d23a3. The vertical length is Gaspari–Cohn's support.
"""

from typing import Any, Self

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.vertical import Levels
from ensloc.export.systems.jedi_letkf import JediLetkf
from ensloc.export.systems.system import SUPPORT_PER_HALF_WIDTH
from ensloc.export.text import number
from ensloc.methods.taper_shapes import gaspari_cohn
from ensloc.verification.trials.level_filter import LevelFilter
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.trial import Scheme

RETAINED_VARIANCE = 0.99

_VERTICAL = """
# {remark}
local ensemble DA:
  vertical localization:
    lengthscale: {support}
    lengthscale units: {units}
    fraction of retained variance: {retained}"""
_UNITS = {
    "pressure": ("logp", "FV3-JEDI and MPAS-JEDI call ln p logp."),
    "height": ("height", "These units are MPAS-JEDI's. FV3-JEDI cannot localize in height."),
    "level": ("levels", "These units are FV3-JEDI's. MPAS-JEDI calls them modellevel."),
}


def leading_modes(positions: Floats, half_widths: Floats) -> Floats:
    """Those of Gaspari–Cohn that keep the retained share of its trace, scaled to all of it.

    The other columns are 0.
    """
    taper = gaspari_cohn(np.subtract.outer(positions, positions), float(half_widths[0]))
    eigenvalues, vectors = np.linalg.eigh(taper)
    eigenvalues = eigenvalues[::-1]
    share = np.cumsum(eigenvalues) / len(positions)
    last = int(np.argmax(share >= RETAINED_VARIANCE))
    eigenvalues[last + 1 :] = 0
    return np.asarray(vectors[:, ::-1] * np.sqrt(eigenvalues / share[last]))


class JediGetkf(JediLetkf):
    name = "jedi-getkf"
    title = "JEDI's GETKF"
    analysis_in_words = (
        "an LETKF and a Gaspari–Cohn taper, horizontal times vertical. That only approximates the "
        "GETKF, whose vertical taper acts on the model's levels"
    )
    coordinate_kinds = ("pressure", "height", "level")
    other_coordinates = "SOCA gives it no vertical coordinate: use jedi-letkf."
    file_name = "jedi-getkf.yaml"
    options = ("levels",)

    def takes(self, setting: Setting) -> bool:
        verticals = {own.vertical_half_width for own in setting.by_type}
        return super().takes(setting) and verticals <= {setting.vertical_half_width}

    def on(self, levels: Levels, *, are_the_models: bool = False) -> Self:
        bound = super().on(levels, are_the_models=are_the_models)
        if bound.levels is not None:
            bound.analysis_in_words = (
                "a GETKF: Gaspari–Cohn on the observations horizontally, and its leading modes on "
                "the ensemble vertically, as JEDI does"
            )
        return bound

    def _scheme_on(self, levels: Levels) -> Scheme:
        shape = self.scheme.shape._replace(level_filter=LevelFilter.on(levels, leading_modes))
        return self.scheme._replace(shape=shape)

    def _lines(self, setting: Setting) -> str:
        units, remark = _UNITS[self.coordinate.kind]
        half_width = self.finite_vertical(setting.vertical_half_width)
        return super()._lines(setting) + _VERTICAL.format(
            remark=remark,
            support=number(SUPPORT_PER_HALF_WIDTH * half_width),
            units=units,
            retained=RETAINED_VARIANCE,
        )

    def _vertical_entry(self, setting: Setting) -> str:
        return ""

    def _half_widths_in(
        self, observer: dict[str, Any], keys: dict[str, Any]
    ) -> tuple[float, float]:
        horizontal, _ = super()._half_widths_in(observer, keys)
        support = keys["local ensemble DA"]["vertical localization"]["lengthscale"]
        return horizontal, support / SUPPORT_PER_HALF_WIDTH
