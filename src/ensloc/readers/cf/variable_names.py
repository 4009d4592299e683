"""What models call the variables that ensloc knows: CF standard names, and usual short names."""


def _names(words: str) -> frozenset[str]:
    return frozenset(words.split())


POTENTIAL_TEMPERATURE = _names("air_potential_temperature theta")
MIXING_RATIO = _names("humidity_mixing_ratio qvapor water_vapor_mixing_ratio_wrt_dry_air")
RELATIVE_HUMIDITY = _names("relative_humidity rh r hur rhum relhum")

# For each label, the sets of names to look for, best first.
USUAL_VARIABLES = {
    "T": [
        _names("air_temperature"),
        _names("t ta temp temperature tmp tk air"),
        POTENTIAL_TEMPERATURE,
    ],
    "Q": [
        _names("specific_humidity"),
        _names("q hus qv spfh sphum shum"),
        MIXING_RATIO,
        _names("spechum water_vapor_mixing_ratio_wrt_moist_air"),  # JEDI's
        RELATIVE_HUMIDITY,
    ],
    "U": [
        _names("eastward_wind"),
        _names("x_wind"),
        _names("grid_eastward_wind"),
        _names("u ua ugrd uwnd ucomp u_wind u_component_of_wind"),
    ],
    "V": [
        _names("northward_wind"),
        _names("y_wind"),
        _names("grid_northward_wind"),
        _names("v va vgrd vwnd vcomp v_wind v_component_of_wind"),
    ],
}

HYDROMETEORS = {
    "QC": _names(
        "qc qcloud ql clwc clwmr clw cldliq liq_wat mass_fraction_of_cloud_liquid_water_in_air "
        "mass_fraction_of_cloud_condensed_water_in_air"
    ),
    "QI": _names("qi qice ciwc icmr cli cldice ice_wat mass_fraction_of_cloud_ice_in_air"),
    "QR": _names("qr qrain crwc rwmr rainqm rainwat mass_fraction_of_rain_in_air"),
    "QS": _names("qs qsnow cswc snmr snowqm snowwat mass_fraction_of_snow_in_air"),
    "QG": _names("qg qgraup grle graupel mass_fraction_of_graupel_in_air"),
}
