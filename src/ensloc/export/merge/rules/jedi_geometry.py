"""Tell JEDI's models apart by their geometry, since each measures the vertical in its own way."""

from typing import Any

from ensloc.core.errors import InputError
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.yaml_file import YamlFile

Keys = dict[str, Any]

FV3 = "FV3-JEDI"
MPAS = "MPAS-JEDI"
SOCA = "SOCA"

_TELLING_KEYS = {
    FV3: {"akbk", "npz", "fms initialization"},
    MPAS: {"nml_file", "streams_file"},
    SOCA: {"mom6_input_nml", "geom_grid_file"},
}


def geometries(theirs: YamlFile) -> list[Keys]:
    """A variational analysis has one for its background, and one for each outer loop."""
    found = (mapping["geometry"] for mapping in theirs.mappings_with("geometry"))
    return [geometry for geometry in found if isinstance(geometry, dict)]


def model_of(theirs: YamlFile) -> str:
    """Empty for one that ensloc does not know."""
    keys = {key for geometry in geometries(theirs) for key in geometry}
    return next((model for model, telling in _TELLING_KEYS.items() if telling & keys), "")


def set_in_geometries(theirs: YamlFile, key: str, value: object, default: object) -> bool:
    """Whether that changed any."""
    others = [geometry for geometry in geometries(theirs) if geometry.get(key, default) != value]
    for geometry in others:
        geometry[key] = value
    return bool(others)


def wrong_coordinate(theirs: YamlFile, coordinate: VerticalCoordinate, able: str) -> InputError:
    """``able`` completes "Run the study on ..."."""
    return theirs.refusal(
        "geometry",
        f"this is {model_of(theirs)}, which cannot give this localization {coordinate.name}. Run "
        f"the study on {able}.",
    )


def check_level_count(theirs: YamlFile, count: int) -> None:
    """Only FV3-JEDI's geometry says how many it has."""
    for geometry in geometries(theirs):
        if isinstance(geometry.get("npz"), int) and geometry["npz"] != count:
            reason = (
                f"the model has {geometry['npz']} levels, but the export is for {count}. Give "
                "--levels the model's."
            )
            raise theirs.refusal("npz", reason)
