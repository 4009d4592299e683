"""DART's observation types and quantities for the study's variables.

Follows atmosphere_quantities_mod.f90, ocean_quantities_mod.f90 and the obs_def modules.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ensloc.core.errors import InputError
from ensloc.export.model_facts import ModelFacts
from ensloc.export.systems.dart.models import DartModel

_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,31}")
_AT_THE_SURFACE = re.compile(r"SFC|SURFACE|METAR|SYNOP|SHIP|BUOY|MESONET|TOWER|_METER|QKSWND")


class DartNames(NamedTuple):
    """What DART calls one variable. Either is empty if no name is known."""

    observation_types: Sequence[str]
    quantities: Sequence[str]  # of the state, and of the observations that others update


class _Family(NamedTuple):
    ending: str  # of its usual observation types
    platforms: str  # that have such a type in the obs_def module that all such models compile
    quantities: str
    pattern: str  # of any type that observes it

    def usual_types(self) -> list[str]:
        return [f"{platform}_{self.ending}" for platform in self.platforms.split()]


_SONDES = "RADIOSONDE DROPSONDE AIRCRAFT ACARS"
_TEMPERATURE = r"(?<!BRIGHTNESS_)(?<!SOIL_)(?<!SKIN_)TEMPERATURE(_2_METER)?$|POT_TEMP"
_HUMIDITY = r"(SPECIFIC|RELATIVE)_HUMIDITY|DEWPOINT"
_MOISTURE = "SPECIFIC_HUMIDITY VAPOR_MIXING_RATIO RELATIVE_HUMIDITY DEWPOINT"
_ATMOSPHERE = {
    "T": _Family("TEMPERATURE", _SONDES, "TEMPERATURE POTENTIAL_TEMPERATURE", _TEMPERATURE),
    "Q": _Family("SPECIFIC_HUMIDITY", _SONDES, _MOISTURE, _HUMIDITY),
    "U": _Family("U_WIND_COMPONENT", f"{_SONDES} SAT", "U_WIND_COMPONENT", r"U_(WIND|10_METER)"),
    "V": _Family("V_WIND_COMPONENT", f"{_SONDES} SAT", "V_WIND_COMPONENT", r"V_(WIND|10_METER)"),
}
_FLOATS = "ARGO FLOAT CTD XBT MOORING GLIDER DRIFTER"
_METERS = "ARGO ADCP MOORING GLIDER DRIFTER"
_OCEAN = {
    "T": _Family("TEMPERATURE", _FLOATS, "TEMPERATURE POTENTIAL_TEMPERATURE", r"TEMPERATURE$"),
    "S": _Family("SALINITY", _FLOATS, "SALINITY", r"SALINITY$"),
    "U": _Family("U_CURRENT_COMPONENT", _METERS, "U_CURRENT_COMPONENT", r"U_CURRENT"),
    "V": _Family("V_CURRENT_COMPONENT", _METERS, "V_CURRENT_COMPONENT", r"V_CURRENT"),
}
# These have no usual observation, and count only where the model's state has them.
_UNOBSERVED = {
    "W": "VERTICAL_VELOCITY",
    "QC": "CLOUD_LIQUID_WATER CLOUDWATER_MIXING_RATIO",
    "QI": "CLOUD_ICE ICE_MIXING_RATIO",
    "QR": "RAINWATER_MIXING_RATIO",
    "QS": "SNOW_MIXING_RATIO",
    "QG": "GRAUPEL_MIXING_RATIO",
}


def names_by_label(
    labels: Iterable[str],
    facts: ModelFacts,
    model: DartModel,
    given: Mapping[str, Sequence[str]] | None = None,
) -> dict[str, DartNames]:
    """For each variable: those that ``--name`` has given, or else the model's."""
    by_label = {}
    taken = [name.upper() for names in (given or {}).values() for name in names]
    for label in labels:
        own = [name.upper() for name in (given or {}).get(label, [])]
        usual = _usual_names(label, facts, model)
        types = [name for name in own if not name.startswith("QTY_")]
        quantities = [name for name in own if name.startswith("QTY_")]
        by_label[label] = DartNames(
            types or [name for name in usual.observation_types if name not in taken],
            quantities or usual.quantities,
        )
    _check_given([name for names in by_label.values() for name in names.observation_types])
    _check_given([name for names in by_label.values() for name in names.quantities])
    return by_label


def is_covered(
    observation_type: str, facts: ModelFacts, given: Mapping[str, Sequence[str]]
) -> bool:
    """Whether the study was tuned on this type, or on what it observes above the surface.

    A type that ``--name`` has given to a variable counts too.
    """
    named = [name for names in given.values() for name in names]
    if observation_type in (name.upper() for name in (*facts.observation_types, *named)):
        return True
    if _AT_THE_SURFACE.search(observation_type):
        return False
    families = _families(facts)
    patterns = [families[label].pattern for label in facts.variables if label in families]
    return any(re.search(pattern, observation_type) for pattern in patterns)


def can_have_own_cutoff(name: str) -> bool:
    """Not a name from another system, an identity observation, or a one-dimensional model's."""
    return bool(_NAME.fullmatch(name)) and not name.startswith(("IDENTITY", "RAW_STATE_"))


def checked_type(name: str) -> str:
    """A type from the user's observation files, which must be safe to put into a namelist."""
    if not _NAME.fullmatch(name.upper()):
        raise InputError(
            f"{name!r} is no observation type of DART's, whose names have up to 32 letters, "
            "digits and underscores. Tune on DART's own files, or export --method GC."
        )
    return name


def _families(facts: ModelFacts) -> dict[str, _Family]:
    return _OCEAN if facts.coordinate.kind == "depth" else _ATMOSPHERE


def _usual_names(label: str, facts: ModelFacts, model: DartModel) -> DartNames:
    family = _families(facts).get(label)
    if family is None:
        candidates = [f"QTY_{name}" for name in _UNOBSERVED.get(label, "").split()]
        return DartNames([], [name for name in candidates if name in model.quantities])
    types = family.usual_types()
    if model.observation_types is not None:
        types = [name for name in model.observation_types if re.search(family.pattern, name)]
        types = [name for name in types if _NAME.fullmatch(name)]
    return DartNames(types, [f"QTY_{name}" for name in family.quantities.split()])


def _check_given(names: list[str]) -> None:
    for name in names:
        if not _NAME.fullmatch(name) or names.count(name) > 1:
            raise InputError(
                f"--name has {name!r}. DART's names have up to 32 letters, digits and "
                "underscores, and each belongs to one variable."
            )
