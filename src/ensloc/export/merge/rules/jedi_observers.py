"""The observers in the YAML of JEDI's filters, and the localizations that each has."""

from pathlib import Path

from ensloc.core.errors import listed
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.rules.jedi_geometry import Keys
from ensloc.export.merge.yaml_file import YamlFile
from ensloc.readers.observations.ioda import space_name

LOCALIZATIONS = "obs localizations"
METHOD = "localization method"
IODA_COORDINATE = "ioda vertical coordinate"
_VERTICAL = "Vertical localization"
_MOST_OBSERVATIONS = "max nobs"
# Words in IODA's names for an observation's vertical coordinate.
_KIND_OF_WORD = {"pressure": "pressure", "height": "height", "elevation": "height"}


def widen_halo(theirs: YamlFile, observer: Keys, metres: float) -> bool:
    """Whether it was too narrow, so that a process would lack observations within the taper."""
    halos = theirs.mappings_with("halo size", observer)
    too_narrow = [halo for halo in halos if theirs.number(halo, "halo size") < metres]
    for halo in too_narrow:
        halo["halo size"] = metres
    return bool(too_narrow)


def observers(theirs: YamlFile) -> list[Keys]:
    found = theirs.mappings_with("obs space")
    return [observer for observer in found if isinstance(observer["obs space"], dict)]


def observer_name(observer: Keys) -> str:
    return str(observer["obs space"].get("name", "an obs space without a name"))


def is_space(theirs: YamlFile, observer: Keys, name: str) -> bool:
    """A study knows an obs space by its files."""
    files = theirs.mappings_with("obsfile", observer["obs space"])
    names = [observer_name(observer), *(space_name(Path(str(file["obsfile"]))) for file in files)]
    return name.casefold() in map(str.casefold, names)


def has_height(theirs: YamlFile, observer: Keys) -> bool:
    """Whether the file shows that its observations have a vertical coordinate."""
    operators = theirs.mappings_with("name", observer.get("obs operator") or {})
    is_interpolated = any(operator["name"] == "VertInterp" for operator in operators)
    return is_interpolated or any(map(is_vertical, entries_of(theirs, observer)))


def check_coordinate(theirs: YamlFile, entries: list[Keys], coordinate: VerticalCoordinate) -> None:
    """An observer keeps its name for the coordinate, so that must be the one of our length."""
    for entry in filter(is_vertical, entries):
        name = str(entry.get(IODA_COORDINATE, ""))
        kinds = [kind for word, kind in _KIND_OF_WORD.items() if word in name.lower()]
        if kinds and coordinate.kind not in kinds:
            reason = (
                f"this taper is in {kinds[0]}, but the study is in {coordinate.kind}. Run the "
                f"study with input.vertical: {kinds[0]}, or name the observations' "
                f"{coordinate.kind} here."
            )
            raise theirs.refusal(IODA_COORDINATE, reason, name)


def entries_of(theirs: YamlFile, observer: Keys) -> list[Keys]:
    entries = observer.get(LOCALIZATIONS) or []
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise theirs.refusal(LOCALIZATIONS, f"{LOCALIZATIONS} is no list. Start each with a -.")
    return entries


def is_vertical(entry: Keys) -> bool:
    return entry.get(METHOD) == _VERTICAL


def joined(our_entry: Keys, their_entries: list[Keys]) -> Keys:
    """Their limit on the observations stays, and where they find those observations' height."""
    alike = (entry for entry in their_entries if is_vertical(entry) == is_vertical(our_entry))
    theirs = next(alike, {})
    kept = {
        key: value
        for key, value in theirs.items()
        if key == _MOST_OBSERVATIONS or "vertical coordinate" in str(key)
    }
    in_their_order = {key: value for key, value in theirs.items() if key in our_entry | kept}
    return in_their_order | our_entry | kept


def remarks_on_observers(
    theirs: YamlFile,
    without_height: list[str],
    newly_tapered: list[str],
    coordinate: VerticalCoordinate,
) -> list[str]:
    """On the merged observers. The two lists have their names."""
    remarks = []
    if without_height:
        remarks.append(
            f"No vertical taper was given to {listed(without_height)}: JEDI stops if an "
            "observation has no vertical coordinate. Add the entry where they have one."
        )
    if newly_tapered:
        remarks.append(
            f"The vertical taper is new for {listed(newly_tapered)}. Check that their files "
            f"have MetaData/{coordinate.kind}: JEDI stops without it, and leaves "
            "out an observation whose value is missing."
        )
    limited = [
        observer_name(observer)
        for observer in observers(theirs)
        if theirs.mappings_with(_MOST_OBSERVATIONS, observer[LOCALIZATIONS])
    ]
    if limited:
        remarks.append(
            f"{_MOST_OBSERVATIONS} stays for {listed(limited)}. The trials had no such limit, "
            "which shortens the taper where observations are dense."
        )
    return remarks
