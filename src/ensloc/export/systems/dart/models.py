"""DART's models: how each measures distance, and what its state holds.

Follows the models' model_mod.f90 and their shipped input.nml.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from ensloc.export.model_facts import ModelFacts
from ensloc.export.systems.dart.input_file import LOCATION, MODEL, DartInput

Keys = Mapping[str, str]  # of model_nml, with their values as a namelist spells them

_BY_NUMBER = {
    "pressure": {"vert_localization_coord": "4"},
    "height": {"vert_localization_coord": "3"},
    "level": {"vert_localization_coord": "1"},
}
_BY_NAME = {
    "pressure": {"vertical_localization_coord": "'SCALEHEIGHT'"},
    "height": {"vertical_localization_coord": "'HEIGHT'"},
    "level": {"vertical_localization_coord": "'LEVEL'"},
}
_IN_LN_P = {"no_normalization_of_scale_heights": ".true."}  # and not in ln(p / surface pressure)


def _quantities(names: str) -> tuple[str, ...]:
    return tuple(f"QTY_{name}" for name in names.split())


@dataclass(frozen=True)
class DartModel:
    title: str  # empty if it is not known
    # For each kind of vertical coordinate that it can localize in, the keys that choose it.
    verticals: Mapping[str, Keys] = field(default_factory=dict)
    geometry: Literal["sphere", "cartesian", "ring"] = "sphere"  # its location module
    quantities: tuple[str, ...] = ()  # of its state; none if they are not known
    observation_types: tuple[str, ...] | None = None  # that input.nml names


_WINDS = "U_WIND_COMPONENT V_WIND_COMPONENT"
_MOIST = "POTENTIAL_TEMPERATURE VAPOR_MIXING_RATIO VERTICAL_VELOCITY SURFACE_PRESSURE"

UNKNOWN = DartModel("", {kind: {} for kind in ("pressure", "height", "depth", "level")})
WRF = DartModel(
    "WRF", _BY_NUMBER, quantities=_quantities(f"{_WINDS} {_MOIST} GEOPOTENTIAL_HEIGHT PRESSURE")
)
MPAS = DartModel(
    "MPAS",
    _BY_NUMBER | {"pressure": _BY_NUMBER["pressure"] | _IN_LN_P},
    quantities=_quantities(f"{_WINDS} {_MOIST} DENSITY"),
)
CAM = DartModel(
    "CAM",
    _BY_NAME | {"pressure": _BY_NAME["pressure"] | _IN_LN_P},
    quantities=_quantities(
        f"{_WINDS} TEMPERATURE SPECIFIC_HUMIDITY SURFACE_PRESSURE CLOUD_LIQUID_WATER CLOUD_ICE"
    ),
)
BGRID = DartModel(
    "bgrid", {"level": {}}, quantities=_quantities(f"{_WINDS} TEMPERATURE SURFACE_PRESSURE")
)
OCEAN = DartModel("an ocean model", {"depth": {}, "height": {}})
CARTESIAN = DartModel("a Cartesian model", {"height": {}}, "cartesian")
RING = DartModel("a one-dimensional model", {}, "ring")

_BY_LAYOUT = {"wrf": WRF, "mpas": MPAS, "cam": CAM, "bgrid": BGRID}
# Keys of model_nml that only that model has.
_MARKS = (
    (WRF, "wrf_state_variables default_state_variables num_moist_vars center_search_half_length"),
    (MPAS, "use_u_for_wind update_u_from_reconstruct use_rbf_option"),
    (CAM, "cam_template_filename cam_phis_filename model_damping_ends_at_level"),
    (BGRID, "dt_atmos dt_bias"),
    (CARTESIAN, "cm1_template_file"),
)
_CARTESIAN_KEYS = {"x_is_periodic", "y_is_periodic", "z_is_periodic", "nx", "ny", "nz"}
_RING_MARKS = ("oned_quantities", "obs_def_1d_state", "obs_def_simple_advection", "raw_state_")
_STATE_GROUPS = (MODEL, "mpas_vars_nml")


def model_of(facts: ModelFacts) -> DartModel:
    """The user's ``input.nml`` decides. Without one, the layout of the ensemble's files does."""
    by_layout = model_of_layout(facts)
    if facts.source is None:
        return by_layout
    return model_in(DartInput(facts.source), otherwise=by_layout)


def model_of_layout(facts: ModelFacts) -> DartModel:
    if facts.is_ring:
        return RING
    if facts.coordinate.kind == "depth":
        return OCEAN
    words = facts.layout.lower().replace("-", " ").split()
    return next((_BY_LAYOUT[word] for word in words if word in _BY_LAYOUT), UNKNOWN)


def model_in(theirs: DartInput, otherwise: DartModel = UNKNOWN) -> DartModel:
    """With the quantities and observation types that the file names."""
    quantities = _state_quantities(theirs)
    model = _recognised(theirs, quantities, otherwise)
    return replace(
        model,
        quantities=quantities or model.quantities,
        observation_types=_observation_types(theirs),
    )


def _recognised(theirs: DartInput, quantities: tuple[str, ...], otherwise: DartModel) -> DartModel:
    location_keys = set(theirs.keys(LOCATION))
    model_keys = set(theirs.keys(MODEL))
    if location_keys & _CARTESIAN_KEYS:
        return CARTESIAN
    if not location_keys and _has_ring_marks(theirs):
        return RING
    if "QTY_SALINITY" in quantities:
        if "vert_localization_coord" in model_keys:
            return replace(OCEAN, verticals=dict.fromkeys(OCEAN.verticals, _BY_NUMBER["height"]))
        return OCEAN
    for model, marks in _MARKS:
        if model_keys & set(marks.split()):
            return model
    if theirs.has("mpas_vars_nml"):
        return MPAS
    # A model that has a state of its own might stop at the keys of the layout's model.
    is_another = bool(location_keys if otherwise is RING else quantities)
    return _unknown_with(model_keys) if is_another or otherwise is UNKNOWN else otherwise


def _unknown_with(model_keys: set[str]) -> DartModel:
    for verticals in (_BY_NAME, _BY_NUMBER):
        if model_keys & verticals["level"].keys():
            return replace(UNKNOWN, verticals=verticals)
    return UNKNOWN


def _has_ring_marks(theirs: DartInput) -> bool:
    names = [*theirs.quoted_in("preprocess_nml"), *theirs.quoted_in("obs_kind_nml")]
    return any(mark in name.lower() for name in names for mark in _RING_MARKS)


def _state_quantities(theirs: DartInput) -> tuple[str, ...]:
    names = []
    for group in _STATE_GROUPS:
        for key in theirs.keys(group):
            if "variables" in key:
                names += [name.upper() for name in theirs.quoted_in(group, key)]
    if theirs.has(MODEL, "wrf_state_variables") and theirs.flag(
        MODEL, "default_state_variables", default=True
    ):
        return ()  # WRF then passes over the table
    return tuple(dict.fromkeys(name for name in names if name.startswith("QTY_")))


def _observation_types(theirs: DartInput) -> tuple[str, ...]:
    names = []
    for key in ("assimilate_these_obs_types", "evaluate_these_obs_types"):
        names += [name.upper() for name in theirs.quoted_in("obs_kind_nml", key)]
    return tuple(dict.fromkeys(name for name in names if name not in ("", "NULL")))
