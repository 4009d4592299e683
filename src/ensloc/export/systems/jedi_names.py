"""What JEDI calls the study's variables, after FV3-JEDI 4c59a5b and SOCA 964fd66."""

from ensloc.export.systems.system import NamedSystem

_IN_THE_AIR = {
    "T": "air_temperature",
    "Q": "water_vapor_mixing_ratio_wrt_moist_air",
    "U": "eastward_wind",
    "V": "northward_wind",
}
_IN_THE_SEA = {
    "T": "sea_water_potential_temperature",
    "S": "sea_water_salinity",
    "U": "eastward_sea_water_velocity",
    "V": "northward_sea_water_velocity",
}


def jedi_names(label: str, system: NamedSystem) -> list[str]:
    """Those of ``--name``, or else the usual one, or else the label."""
    usual = _IN_THE_SEA if system.coordinate.kind == "depth" else _IN_THE_AIR
    return list(system.names.get(label, [usual.get(label, label)]))
