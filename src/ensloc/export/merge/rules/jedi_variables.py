"""Fit BUMP's groups and weights to the variables of the user's analysis.

BUMP leaves a variable that is in no group out, and gives a pair that is not listed the weight 0.
"""

from itertools import combinations

from ensloc.core.errors import listed
from ensloc.export.merge.rules.jedi_geometry import Keys
from ensloc.export.merge.yaml_file import YamlFile
from ensloc.export.systems.jedi_var import SHRINKAGE

_WEIGHTS = "common localization weights"
_SYNONYMS = (
    ("air_temperature", "temperature", "t", "T"),
    ("water_vapor_mixing_ratio_wrt_moist_air", "specific_humidity", "spechum", "sphum", "q"),
    ("eastward_wind", "uReconstructZonal", "ua"),
    ("northward_wind", "uReconstructMeridional", "va"),
    ("sea_water_potential_temperature", "tocn"),
    ("sea_water_salinity", "socn"),
    ("eastward_sea_water_velocity", "uocn"),
    ("northward_sea_water_velocity", "vocn"),
)


def analysis_variables(theirs: YamlFile, block: Keys) -> list[str]:
    """Those that the block acts on."""
    for key in ("active variables", "analysis variables", "state variables"):
        for mapping in theirs.mappings_with(key, block if key == "active variables" else None):
            if isinstance(mapping[key], list):
                return [str(name) for name in mapping[key]]
    reason = "the file lists no analysis variables. Give the block its active variables."
    raise theirs.refusal("saber block name", reason)


def cover_variables(theirs: YamlFile, block: Keys, calibration: Keys) -> list[str]:
    """Change our ``calibration`` to their names. A variable that we lack goes with temperature."""
    groups = calibration["model"].get("groups", [])
    weights = calibration["nicas"].get(_WEIGHTS, [])
    if not groups and not weights:
        return []
    variables = analysis_variables(theirs, block)
    lists = [group["variables"] for group in groups]
    lists += [entry[f"{side} variables"] for entry in weights for side in ("row", "column")]
    for names in lists:
        names[:] = [_their_name(name, variables, theirs) for name in names]

    ours = list(dict.fromkeys(name for names in lists for name in names))
    others = [name for name in variables if name not in ours]
    if not others:
        return []
    temperatures = (*_SYNONYMS[0], *_SYNONYMS[4])
    like = next((name for name in ours if name in temperatures), ours[0])
    for names in lists:
        if like in names:
            names += others
    for one, other in combinations([like, *others], 2):
        if weights:
            weights.append(
                {"row variables": [one], "column variables": [other], "value": SHRINKAGE}
            )
    return [f"The study lacks {listed(others)}, so they are localized like {like}."]


def _their_name(name: str, variables: list[str], theirs: YamlFile) -> str:
    synonyms = next((names for names in _SYNONYMS if name == names[0]), (name,))
    for synonym in synonyms:
        if synonym in variables:
            return synonym
    reason = (
        f"the analysis has no variable {name}, but {listed(variables)}. Say which it is with "
        "--name LABEL=NAME."
    )
    raise theirs.refusal("analysis variables", reason)
