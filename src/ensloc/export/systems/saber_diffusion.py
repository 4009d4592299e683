"""JEDI's variational analysis, localized by SABER's diffusion, as in SOCA.

Follows SABER 0f2b09b: diffusion/Diffusion.cc, and OOPS b2e6d27: generic/Diffusion.cc. Its scales
are Daley lengths, in metres and in levels. Only a block that reads them can duplicate the
localization over the variables, so a run of its own must calibrate them first.
"""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.vertical import Levels, VerticalCoordinate
from ensloc.export.systems.jedi_hybrid import hybrid_lines, with_weights_read
from ensloc.export.systems.system import METRES_PER_KM, NamedSystem, SystemFiles, yaml_in
from ensloc.export.text import number
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.level_filter import LevelFilter, with_unit_variance
from ensloc.verification.trials.localization import Setting, SystemTaper, gaussian_profile
from ensloc.verification.trials.trial import Scheme

_LONGEST_KM = 5000  # its steps grow with the square of the length

_CALIBRATION = """\
# First run the model's error_covariance_toolbox once with this, to write the scales.
background error:
  covariance model: SABER
  saber central block:
    saber block name: diffusion
    calibration:
      normalization:
        iterations: 10000
      groups:
      - horizontal:
          fixed value: {metres}
          as gaussian: true{mask}
        write:
          filepath: localization_hz"""
_VERTICAL = """
      - vertical:
          fixed value: {in_levels}
          levels: {count}
          as gaussian: true{mask}
        write:
          filepath: localization_vt"""
_SEA_MASK = "\n          mask: interp_mask"
_LOCALIZATION = """
# Then this is the ensemble covariance's localization. List all the analysis variables.
localization:
  localization method: SABER
  saber central block:
    saber block name: diffusion
    read:
      groups:
      - variables: []
        multivariate strategy: duplicated
        horizontal:
          filepath: localization_hz
        vertical:
          {vertical}"""


def diffusion_root(positions: Floats, half_widths: Floats) -> Floats:
    """Half of the explicit steps. The scale is in levels, of which the mean spacing counts."""
    lengths = half_widths / HALF_WIDTH_PER_DALEY_LENGTH / _mean_spacing(positions)
    diffusivity = ((lengths[1:] + lengths[:-1]) / 2) ** 2
    steps = 2 * int(np.ceil(diffusivity.max()))
    identity = np.eye(len(positions))
    difference = np.diff(identity, axis=0)
    step = identity - difference.T @ (diffusivity[:, np.newaxis] / (2 * steps) * difference)
    return with_unit_variance(np.linalg.matrix_power(step, steps // 2))


class SaberDiffusion(NamedSystem):
    name = "saber-diffusion"
    title = "SABER's diffusion"
    scheme = Scheme("envar", SystemTaper(gaussian_profile, gaussian_profile))
    analysis_in_words = (
        "EnVar, and a horizontal Gaussian times SABER's vertical diffusion. That counts in levels, "
        "so the vertical half-width holds for their mean spacing"
    )
    refinements_taken = frozenset({"static covariance"})
    coordinate_kinds = ("pressure", "height", "depth", "level")
    comment_mark = "#"
    file_name = "diffusion.yaml"
    options = ("levels",)

    def files_for(self, setting: Setting) -> SystemFiles:
        files = super().files_for(setting)
        notes = []
        if self.levels is not None and np.isfinite(files.setting.vertical_half_width):
            notes.append(
                f"The vertical scale is for a model with {len(self.levels)} levels. If yours has "
                "others, give its --levels."
            )
        return files._replace(setting=with_weights_read(files.setting, files.lines), notes=notes)

    def needs_levels(self, coordinate: VerticalCoordinate) -> bool:
        return True

    def _scheme_on(self, levels: Levels) -> Scheme:
        shape = self.scheme.shape._replace(level_filter=LevelFilter.on(levels, diffusion_root))
        return self.scheme._replace(shape=shape)

    def _lines(self, setting: Setting) -> str:
        mask = _SEA_MASK if self.coordinate.kind == "depth" else ""
        km = np.minimum(setting.horizontal_half_width / HALF_WIDTH_PER_DALEY_LENGTH, _LONGEST_KM)
        lines = _CALIBRATION.format(metres=number(METRES_PER_KM * km), mask=mask)
        vertical = "strategy: duplicated"
        if self.levels is not None and np.isfinite(setting.vertical_half_width):
            count = len(self.levels)
            in_levels = setting.vertical_half_width / self._half_width_per_level
            lines += _VERTICAL.format(in_levels=number(in_levels), count=count, mask=mask)
            vertical = f"levels: {count}\n          filepath: localization_vt"
        return lines + _LOCALIZATION.format(vertical=vertical) + hybrid_lines(setting)

    def _setting(self, lines: str) -> Setting:
        block = yaml_in(lines)["background error"]["saber central block"]
        horizontal, *vertical = block["calibration"]["groups"]
        km = horizontal["horizontal"]["fixed value"] / METRES_PER_KM
        vertical_half_width = np.inf
        if vertical:
            vertical_half_width = (
                vertical[0]["vertical"]["fixed value"] * self._half_width_per_level
            )
        return Setting(HALF_WIDTH_PER_DALEY_LENGTH * km, vertical_half_width)

    @property
    def _half_width_per_level(self) -> float:
        assert self.levels is not None, "without levels it has no vertical scale"
        return float(HALF_WIDTH_PER_DALEY_LENGTH * _mean_spacing(self.levels.positions))


def _mean_spacing(positions: Floats) -> float:
    return float(np.ptp(positions) / (len(positions) - 1))
