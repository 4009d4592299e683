"""A setting in DART's keys, and the setting that keys give.

Follows ``get_dist`` in the location modules threed_sphere, threed_cartesian and oned, and
assim_tools_mod.f90. DART tapers √(h² + (Δz / normalization)²) with the half-width ``cutoff``, so
the vertical half-width is their product, and a type's own cutoff scales that too.
"""

import numpy as np

from ensloc.core.errors import InputError, listed
from ensloc.core.separation import EARTH_RADIUS
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.systems.dart.impacts import IMPACT_TABLE
from ensloc.export.systems.dart.input_file import ASSIM_TOOLS, COV_CUTOFF, LOCATION, MODEL
from ensloc.export.systems.dart.models import CAM, WRF, DartModel
from ensloc.export.systems.dart.names import checked_type
from ensloc.export.systems.system import METRES_PER_KM, UNTAPERED_KM
from ensloc.export.text import number
from ensloc.verification.trials.localization import Setting, TypeHalfWidths

SPECIAL_TYPES = "special_localization_obs_types"
SPECIAL_CUTOFFS = "special_localization_cutoffs"
SPECIAL_VERTICAL_TYPES = "special_vert_normalization_obs_types"
# DART's word for each of its vertical coordinates, and the default of its normalization.
NORMALIZATIONS = {"pressure": 100_000.0, "height": 10_000.0, "level": 20.0, "scale_height": 5.0}
WORD_OF_KIND = {"pressure": "scale_height", "height": "height", "depth": "height", "level": "level"}

_KM_PER_CUTOFF = {
    "sphere": EARTH_RADIUS,  # radians
    "cartesian": 1 / METRES_PER_KM,
    "ring": 2 * np.pi * EARTH_RADIUS,  # its length is 1, and it lies on the equator
}
_UNTAPERED = 1e12  # a normalization for one type, or for a model without horiz_dist_only

_Groups = dict[str, dict[str, str]]


def lines_of(
    setting: Setting, coordinate: VerticalCoordinate, model: DartModel, *, has_impacts: bool
) -> str:
    is_vertical = has_vertical_taper(setting)
    if is_vertical and model.geometry != "ring":
        _check_coordinate(coordinate, model)
    groups: _Groups = {
        ASSIM_TOOLS: _assim_tools_keys(setting, model, has_impacts=has_impacts),
        COV_CUTOFF: {"select_localization": "1"},
    }
    if model.geometry == "sphere":
        groups[LOCATION] = {
            "approximate_distance": ".false.",
            "horiz_dist_only": _logical(not is_vertical),
        }
    if model.geometry == "cartesian":
        groups[LOCATION] = _normalization_keys(setting, "height", model)
    elif is_vertical and model.geometry == "sphere":
        groups[LOCATION] |= _normalization_keys(setting, WORD_OF_KIND[coordinate.kind], model)
        groups[MODEL] = dict(model.verticals[coordinate.kind])

    lines = ["! --merge input.nml puts these keys into your groups. DART ignores a second group."]
    for group, keys in groups.items():
        if keys:
            lines += [f"&{group}", *_aligned(keys), "/"]
    if groups.get(MODEL) == {} and not model.title:
        lines += _choice_of_coordinate(coordinate)
    return "\n".join(lines)


def setting_of(file: NamelistFile, model: DartModel, word: str, per_unit: float = 1) -> Setting:
    """The half-widths of a file whose model localizes in the vertical coordinate ``word``.

    The vertical ones are multiplied by ``per_unit``.
    """
    cutoff = _positive(file, ASSIM_TOOLS, "cutoff", 0.2)
    is_vertical = model.geometry == "cartesian"
    default = 1.0
    if model.geometry == "sphere":
        is_vertical = not file.flag(LOCATION, "horiz_dist_only", default=True)
        default = NORMALIZATIONS[word]
    normalization = _positive(file, LOCATION, f"vert_normalization_{word}", default)

    def half_widths(own_cutoff: float, own_normalization: float) -> tuple[float, float]:
        vertical = np.inf
        if is_vertical and own_normalization < _UNTAPERED:
            vertical = own_cutoff * own_normalization * per_unit
        return own_cutoff * _KM_PER_CUTOFF[model.geometry], vertical

    cutoffs = _by_type(file, ASSIM_TOOLS, SPECIAL_TYPES, SPECIAL_CUTOFFS)
    normalizations = _by_type(file, LOCATION, SPECIAL_VERTICAL_TYPES, special_key(word))
    by_type = []
    for name in cutoffs | normalizations:
        own = half_widths(cutoffs.get(name, cutoff), normalizations.get(name, normalization))
        by_type.append(TypeHalfWidths(name, *own))
    with_sec = file.flag(ASSIM_TOOLS, "sampling_error_correction", default=False)
    return Setting(*half_widths(cutoff, normalization), with_sec, by_type=tuple(by_type))


def has_vertical_taper(setting: Setting) -> bool:
    by_type = [one.vertical_half_width for one in setting.by_type]
    return bool(np.isfinite([setting.vertical_half_width, *by_type]).any())


def special_key(word: str) -> str:
    return f"special_vert_normalization_{word}s"


def _assim_tools_keys(setting: Setting, model: DartModel, *, has_impacts: bool) -> dict[str, str]:
    keys = {
        "cutoff": number(_cutoff(setting, model)),
        "sampling_error_correction": _logical(setting.with_sec),
        "adjust_obs_impact": _logical(has_impacts),
    }
    if has_impacts:
        keys["obs_impact_filename"] = f"'{IMPACT_TABLE}'"
    if setting.by_type:
        if model.geometry == "ring":
            raise InputError(
                "DART's one-dimensional models stop at a cutoff by type. Export --method GC."
            )
        keys[SPECIAL_TYPES] = _type_list(setting)
        keys[SPECIAL_CUTOFFS] = ", ".join(number(_cutoff(one, model)) for one in setting.by_type)
    return keys


def _normalization_keys(setting: Setting, word: str, model: DartModel) -> dict[str, str]:
    common = number(_normalization(setting, model))
    keys = {f"vert_normalization_{word}": common}
    own = [number(_normalization(one, model)) for one in setting.by_type]
    if any(value != common for value in own):
        keys[SPECIAL_VERTICAL_TYPES] = _type_list(setting)
        if model.geometry == "sphere":  # it stops unless a type has all four
            for unused, default in NORMALIZATIONS.items():
                keys[special_key(unused)] = f"{len(own)}*{number(default)}"
        keys[special_key(word)] = ", ".join(own)
    return keys


def _cutoff(widths: Setting | TypeHalfWidths, model: DartModel) -> float:
    km = min(widths.horizontal_half_width, UNTAPERED_KM)
    return float(km / _KM_PER_CUTOFF[model.geometry])


def _normalization(widths: Setting | TypeHalfWidths, model: DartModel) -> float:
    return min(widths.vertical_half_width / _cutoff(widths, model), _UNTAPERED)


def _type_list(setting: Setting) -> str:
    return ",\n".join(f"'{checked_type(one.name)}'" for one in setting.by_type)


def _aligned(keys: dict[str, str]) -> list[str]:
    width = max(map(len, keys))
    new_line = "\n" + " " * (width + 6)
    return [f"   {key:{width}} = {value}".replace("\n", new_line) for key, value in keys.items()]


def _logical(is_on: bool) -> str:
    return ".true." if is_on else ".false."


def _check_coordinate(coordinate: VerticalCoordinate, model: DartModel) -> None:
    if coordinate.kind not in model.verticals:
        kinds = list(model.verticals)
        raise InputError(
            f"For {model.title or 'this model'}, DART can localize vertically in {listed(kinds)} "
            f"only, but the study is in {coordinate.kind}. Run it with input.vertical: {kinds[0]}."
        )


def _choice_of_coordinate(coordinate: VerticalCoordinate) -> list[str]:
    """For a model that is not known."""
    in_words = WORD_OF_KIND[coordinate.kind].replace("_", " ")
    lines = [f"! The model must localize in {in_words}."]
    for titles, model in {"WRF and MPAS": WRF, "CAM": CAM}.items():
        for key, value in list(model.verticals.get(coordinate.kind, {}).items())[:1]:
            lines.append(f"! {titles}: {key} = {value} in model_nml")
    return lines


def _positive(file: NamelistFile, group: str, key: str, default: float) -> float:
    value = file.number(group, key, default)
    if not 0 < value < np.inf:
        raise file.refusal(group, key, f"{key} is {value:g}. Give it a positive number.")
    return value


def _by_type(file: NamelistFile, group: str, types_key: str, values_key: str) -> dict[str, float]:
    """DART reads the list as far as its first gap or 'null'."""
    names = file.texts(group, types_key)
    values = file.numbers(group, values_key)
    by_type = {}
    index = 1
    while names.get(index, "null") not in ("null", ""):
        if not values.get(index, 0) > 0:
            reason = f"{values_key} has no positive value for {names[index]}. Give it one."
            raise file.refusal(group, types_key, reason)
        by_type[names[index]] = values[index]
        index += 1
    return by_type
