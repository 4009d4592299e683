"""SCALE-LETKF.

Follows its commit 9d25a29: common_nml.f90, common_obs_scale.f90, and ``obs_local_cal`` in
letkf_tools.f90. Both keys are Daley lengths of a Gaussian that is cut off at 3.651 of them.
"""

from dataclasses import replace

import numpy as np

from ensloc.export.systems.profiles import BETWEEN_VARIABLES, BY_TYPE, EXTRA_MEMBERS
from ensloc.export.systems.system import (
    METRES_PER_KM,
    NamedSystem,
    SystemFiles,
    value_of,
    values_of,
)
from ensloc.export.text import number, numbers
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import (
    Setting,
    SystemTaper,
    TypeHalfWidths,
    truncated_gaussian_profile,
)
from ensloc.verification.trials.refinements import VariableFactors
from ensloc.verification.trials.trial import Scheme

# In the order of HORI_LOCAL and VERT_LOCAL.
REPORT_TYPES = (
    *("ADPUPA", "AIRCAR", "AIRCFT", "SATWND", "PROFLR", "VADWND", "SATEMP", "ADPSFC"),
    *("SFCSHP", "SFCBOG", "SPSSMI", "SYNDAT", "ERS1DA", "GOESND", "QKSWND", "MSONET"),
    *("GPSIPW", "RASSDA", "WDSATR", "ASCATW", "TMPAPR", "PHARAD", "HIMIRB", "TCVITL"),
)
RADAR = REPORT_TYPES.index("PHARAD") + 1  # its vertical length is in metres
# Words in the names of DART's types and of IODA's files.
_REPORT_TYPE_OF_WORD = {
    "SONDE": "ADPUPA",
    "ACARS": "AIRCAR",
    "AIRCRAFT": "AIRCFT",
    "SATWIND": "SATWND",
    "SAT_U_WIND": "SATWND",
    "SAT_V_WIND": "SATWND",
    "PROFILER": "PROFLR",
    "LAND_SFC": "ADPSFC",
    "METAR": "ADPSFC",
    "MARINE_SFC": "SFCSHP",
}

_RADAR_WARNING = (
    "Radar and Himawari follow HORI_LOCAL(1) too, unless HORI_LOCAL(22) and HORI_LOCAL(23) are "
    "set. Give them the lengths that apply today, or let --merge do that."
)

# In the order of each VAR_LOCAL key. A build with 16 variables has five more, which keep their 1.
STATE = ("U", "V", "W", "T", "P", "Q", "QC", "QR", "QI", "QS", "QG")
KEY_OF_OBSERVED = {
    "U": "VAR_LOCAL_UV",
    "V": "VAR_LOCAL_UV",
    "T": "VAR_LOCAL_T",
    "Q": "VAR_LOCAL_Q",
}

# It cannot turn the horizontal taper off, and its search grid grows with the square of the length.
_LONGEST_KM = 20_000
_NO_VERTICAL_TAPER = 0.0

_COMMENT = """\
! Put these keys into the group that you have. Each report type with a negative length follows (1).
! So do radar and Himawari: first give HORI_LOCAL(22) and (23) the lengths that apply today."""
_AT_LONGEST = f"! The horizontal taper cannot be turned off. {_LONGEST_KM:,} km stands for none."


class ScaleLetkfSystem(NamedSystem):
    name = "scale-letkf"
    title = "SCALE-LETKF"
    scheme = Scheme("letkf", SystemTaper(truncated_gaussian_profile, None))
    analysis_in_words = (
        "an LETKF and one truncated Gaussian taper of the horizontal and vertical distance "
        "combined, as SCALE-LETKF does"
    )
    refinements_taken = EXTRA_MEMBERS | {BETWEEN_VARIABLES, BY_TYPE}
    other_coordinates = "Only its radar observations can. Run the study on pressure levels."
    comment_mark = "!"
    file_name = "letkf.nml"

    def takes(self, setting: Setting) -> bool:
        labels = setting.variable_factors.variables if setting.variable_factors else ()
        return super().takes(setting) and set(labels) <= set(STATE)

    def type_class(self, observation_type: str) -> str:
        """Its report type, if the name shows a conventional one."""
        name = observation_type.upper()
        found = (own for own in REPORT_TYPES[: RADAR - 1] if own in name)
        by_word = (own for word, own in _REPORT_TYPE_OF_WORD.items() if word in name)
        return next(found, next(by_word, ""))

    def files_for(self, setting: Setting) -> SystemFiles:
        lines = self._lines(setting)
        own_indices = [self._index(own.name) for own in setting.by_type]
        common_index = next((index for index in range(1, RADAR) if index not in own_indices), 1)
        horizontal, vertical = _half_widths_in(lines, common_index if 1 in own_indices else 1)
        factors = setting.variable_factors
        as_read = replace(
            setting,
            horizontal_half_width=horizontal,
            vertical_half_width=vertical,
            by_type=tuple(
                TypeHalfWidths(own.name, *_half_widths_in(lines, index))
                for own, index in zip(setting.by_type, own_indices, strict=True)
            ),
            variable_factors=factors and _factors_in(lines, factors),
        )
        return SystemFiles(lines, as_read, notes=[_RADAR_WARNING])

    def _index(self, observation_type: str) -> int:
        return REPORT_TYPES.index(self.type_class(observation_type)) + 1

    def _lines(self, setting: Setting) -> str:
        own = {self._index(name): setting.for_type(name) for name, *_ in setting.by_type}
        # If the first type has lengths of its own, no other may follow it.
        common = dict.fromkeys(range(1, RADAR) if 1 in own else [1], setting)
        lines = [_COMMENT, "&PARAM_LETKF_OBS"]
        for index, of_type in sorted((common | own).items()):
            lines += _assignments(index, of_type)
        lines.append("/")
        if setting.horizontal_half_width > HALF_WIDTH_PER_DALEY_LENGTH * _LONGEST_KM:
            lines.append(_AT_LONGEST)
        if setting.variable_factors is not None:
            lines += _factor_lines(setting.variable_factors)
        return "\n".join(lines)

    def _setting(self, lines: str) -> Setting:
        return Setting(*_half_widths_in(lines, 1))


def _assignments(index: int, setting: Setting) -> list[str]:
    km = np.minimum(setting.horizontal_half_width / HALF_WIDTH_PER_DALEY_LENGTH, _LONGEST_KM)
    vertical = _NO_VERTICAL_TAPER
    if np.isfinite(setting.vertical_half_width):
        vertical = setting.vertical_half_width / HALF_WIDTH_PER_DALEY_LENGTH
    return [
        f" HORI_LOCAL({index}) = {number(METRES_PER_KM * km)},",
        f" VERT_LOCAL({index}) = {number(vertical)},",
    ]


def _half_widths_in(lines: str, index: int) -> tuple[float, float]:
    km = value_of(f"HORI_LOCAL({index})", lines) / METRES_PER_KM
    vertical = value_of(f"VERT_LOCAL({index})", lines)
    if vertical == _NO_VERTICAL_TAPER:
        vertical = np.inf
    return HALF_WIDTH_PER_DALEY_LENGTH * km, HALF_WIDTH_PER_DALEY_LENGTH * vertical


def _factor_lines(table: VariableFactors) -> list[str]:
    """Both winds share a key, which has their mean. A variable that the study lacks keeps its 1."""
    rows_by_key: dict[str, list[list[float]]] = {}
    for observed, factors in zip(table.variables, table.factors, strict=True):
        if observed in KEY_OF_OBSERVED:
            by_label = dict(zip(table.variables, factors, strict=True))
            row = [by_label.get(label, 1.0) for label in STATE]
            rows_by_key.setdefault(KEY_OF_OBSERVED[observed], []).append(row)
    return [
        f"! From each observed variable to {', '.join(STATE).lower()}.",
        "&PARAM_LETKF_VAR_LOCAL",
        *(f" {key} = {numbers(np.mean(rows, axis=0))}," for key, rows in rows_by_key.items()),
        "/",
    ]


def _factors_in(lines: str, like: VariableFactors) -> VariableFactors:
    """SCALE-LETKF observes no other variable, so their rows stay as they are."""
    rows = []
    for observed, factors in zip(like.variables, like.factors, strict=True):
        if observed in KEY_OF_OBSERVED:
            read = values_of(KEY_OF_OBSERVED[observed], lines)
            rows.append(tuple(read[STATE.index(label)] for label in like.variables))
        else:
            rows.append(factors)
    return replace(like, factors=tuple(rows))
