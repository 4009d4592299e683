"""The half-widths that an ``input.nml`` has, and those of them that a merge keeps."""

from dataclasses import replace

from ensloc.core.errors import listed
from ensloc.core.vertical import HEIGHT, LEVELS_UPWARDS, VerticalCoordinate
from ensloc.export.merge.rules.base import Exported
from ensloc.export.systems.dart import keys
from ensloc.export.systems.dart.input_file import (
    ASSIM_TOOLS,
    LOCATION,
    MODEL,
    DartInput,
)
from ensloc.export.systems.dart.models import (
    OCEAN,
    DartModel,
)
from ensloc.export.systems.dart.names import is_covered
from ensloc.verification.trials.localization import Setting

_WORD_OF_NUMBER = {1: "level", 2: "pressure", 3: "height", 4: "scale_height"}
# A scale height in each of DART's coordinates. In pascals, it is that at 500 hPa.
_SCALE_HEIGHTS = {
    "scale_height": 1,
    "height": HEIGHT.scale_height,
    "pressure": 50_000,
    "level": LEVELS_UPWARDS.scale_height,
}


def half_widths_of(
    theirs: DartInput, model: DartModel, coordinate: VerticalCoordinate
) -> tuple[Setting, list[str]]:
    """In the study's coordinate, with a remark if that is only approximate."""
    our_word = keys.WORD_OF_KIND[coordinate.kind]
    known_word = _their_word(theirs, model)
    word = known_word or our_word
    per_unit = _SCALE_HEIGHTS[our_word] / _SCALE_HEIGHTS[word]
    setting = keys.setting_of(theirs, model, word, per_unit)
    if not keys.has_vertical_taper(setting):
        return setting, []
    if known_word is None:
        return setting, [f"The model is taken to localize in {_in_words(word)}."]
    if word == our_word:
        return setting, []
    return setting, [
        f"The file localizes in {_in_words(word)}, of which {1 / per_unit:g} are taken for 1 in "
        f"{coordinate.distance_name}."
    ]


def with_their_types(
    setting: Setting, theirs: DartInput, model: DartModel, ours: Exported
) -> tuple[Setting, list[str]]:
    """Types that the study does not speak for keep their own half-widths, the vertical one too."""
    lists = {ASSIM_TOOLS: keys.SPECIAL_TYPES, LOCATION: keys.SPECIAL_VERTICAL_TYPES}
    their_setting = Setting()
    approximations: list[str] = []
    if any(theirs.has(group, key) for group, key in lists.items()):
        their_setting, approximations = half_widths_of(theirs, model, ours.facts.coordinate)
    named = [one.name.upper() for one in setting.by_type]
    kept = []
    dropped = []
    for one in their_setting.by_type:
        if one.name.upper() in named or is_covered(one.name.upper(), ours.facts, ours.names):
            dropped.append(one.name)
        else:
            kept.append(one)

    remarks = []
    if dropped:
        remarks.append(f"The study's half-widths replace those that {listed(dropped)} had.")
    if kept:
        kept_names = listed(one.name for one in kept)
        remark = f"These keep their own half-widths, as the study is not about them: {kept_names}."
        remarks.append(" ".join([remark, *approximations]))
    own = {*named, *(one.name.upper() for one in kept)}
    types = theirs.quoted_in("obs_kind_nml", "assimilate_these_obs_types")
    others = [name for name in types if name and name.upper() not in own]
    others = [name for name in others if not is_covered(name.upper(), ours.facts, ours.names)]
    if others and model.geometry != "ring":
        remarks.append(f"The new setting also holds for {listed(others)}, which the study lacks.")
    return replace(setting, by_type=(*setting.by_type, *kept)), remarks


def _their_word(theirs: DartInput, model: DartModel) -> str | None:
    """DART's word for the coordinate in which their model localizes, if that is known."""
    if len(model.verticals) == 1 or model.title == OCEAN.title:
        return keys.WORD_OF_KIND[next(iter(model.verticals))]
    choosing = model.verticals.get("level", {})
    if "vert_localization_coord" in choosing:
        word = _WORD_OF_NUMBER.get(int(theirs.number(MODEL, "vert_localization_coord", 3)))
    elif choosing:
        name = theirs.string(MODEL, "vertical_localization_coord", "pressure").lower()
        word = next((word for word in _SCALE_HEIGHTS if word[:5] in name), None)
    else:
        return None
    if word is None:
        key = next(iter(choosing))
        raise theirs.refusal(MODEL, key, f"{key} names none of DART's coordinates. Mend it.")
    return word


def _in_words(word: str) -> str:
    return {"pressure": "pascals", "height": "metres", "level": "levels"}.get(word, "scale heights")
