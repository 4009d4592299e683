"""Units in the spellings of real files, against values that are known by definition."""

import pytest

from ensloc.readers.units import are_same_units, conversion


@pytest.mark.parametrize(
    ("target", "value", "expected", "spellings"),
    [
        ("hPa", 85000, 850, "Pa|pa|PA|Pascals|N m-2|N/m2|kg m-1 s-2|[Pa]"),
        ("hPa", 850, 850, "hPa|HPA|mb|MB|mbar|millibars|hectoPascals|100 Pa"),
        ("hPa", 85, 850, "kPa|cb|centibar"),
        ("hPa", 1, 1013.25, "atm"),
        ("kg/kg", 7, 0.007, "g/kg|gram / kilogram|g kg-1|g kg**-1|G/KG|g kg^{-1}|gkg-1|g.kg-1"),
        ("kg/kg", 7, 0.007, "1e-3|0.001|10^-3 kg/kg|1E-3 kg kg-1|grams per kilogram|g kg⁻¹"),
        ("kg/kg", 7, 0.007, "gr/kg|gm/kg"),
        ("kg/kg", 7, 7, "kg kg-1|1|Kg/Kg|g/g|kg kg^{-1}|(0 - 1)|dimensionless"),
        ("kg/kg", 7, 7e-6, "mg/kg"),
        ("1", 50, 0.5, "%|percent|Percent"),
        ("K", 10, 283.15, "degC|C|°C|deg C|degrees_Celsius|Celsius"),
        ("K", 50, 283.15, "degF|degrees Fahrenheit"),
        ("degC", 283.15, 10, "K|k|degK|Kelvin|degrees K|deg_K"),
        ("m", 2, 2, "m|meters|Metres|gpm|M"),
        ("m", 2, 2000, "km|kilometers"),
        ("m", 200, 2, "cm|centimeters"),
        ("kg m-3", 1200, 1.2, "g/m3|g m^{-3}"),
    ],
)
def test_spellings(target, value, expected, spellings):
    for units in spellings.split("|"):
        assert conversion(units, target)(value) == pytest.approx(expected, rel=1e-10), units


@pytest.mark.parametrize("target", ["hPa", "kg/kg", "K", "m"])
def test_what_is_unknown_or_another_quantity_has_no_conversion(target):
    spellings = (
        "|level|none|-|0|ppmv|mol/mol|m3 m-3|kg m-3|Pa s-1|9**9**9|1/0|/|hours since 2020-1-1"
    )
    for units in [None, *spellings.split("|"), "a" * 200 + "!"]:
        assert conversion(units, target) is None, units


def test_the_same_unit_in_two_spellings():
    for units, other in [("m/s", "m s**-1"), ("m/sec", "ms-1"), ("psu", "PSU"), ("", "")]:
        assert are_same_units(units, other)
    for units, other in [("K", "degC"), ("g/kg", "kg/kg"), ("m/s", "knots"), ("K", "")]:
        assert not are_same_units(units, other)
