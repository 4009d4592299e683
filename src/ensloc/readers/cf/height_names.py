"""Tell a height from a depth, and what it is measured from, by what a file says of it."""

import re

import xarray as xr

from ensloc.core.vertical import DEPTH, HEIGHT, HEIGHT_ABOVE_GROUND, VerticalCoordinate
from ensloc.readers.units import conversion, is_length

_STANDARD_NAMES: dict[str, VerticalCoordinate] = {
    r"altitude|geopotential(_height)?|geometric_height.*|height_above_(mean_)?sea_level"
    r"|height_above_(geopotential_datum|reference_ellipsoid|geoid)": HEIGHT,
    r"height|height_above_(ground|surface)(_level)?": HEIGHT_ABOVE_GROUND,
    r"depth|depth_below_(geoid|sea|surface)|model_level_depth.*|ocean_z_coordinate": DEPTH,
}
_NAMES: dict[str, VerticalCoordinate] = {
    r"(z|h|hgt|height|alt)_?agl|height_?above_?ground": HEIGHT_ABOVE_GROUND,
    r"(z|h|hgt|height|alt)_?a?msl|height_?above_?sea|alt(itude)?|z_mc|z_ifc|h[hf]l|zg|gh|zgrid"
    r"|geopotential(_height)?|geometric_height": HEIGHT,
    r"depths?[tuv]?|depth_?below_?sea|st_ocean|z_t|z_l": DEPTH,
}
_VAGUE_NAMES = r"z|zh|zc|zf|z3|zz|z_rho|hgt|heights?(_\d)?"  # some height or depth
_DESCRIPTIONS: dict[str, VerticalCoordinate] = {
    r"above (the )?(ground|surface|terrain)|\bagl\b": HEIGHT_ABOVE_GROUND,
    r"above (mean )?sea|above (the )?geoid|\ba?msl\b|\basl\b": HEIGHT,
}


def coordinate_of(name: str, variable: xr.Variable) -> VerticalCoordinate | None:
    """None if the file does not say.

    A description wins over the standard name ``height``, which many use for any height.
    """
    by_standard_name = _matching(_STANDARD_NAMES, variable.attrs.get("standard_name"))
    if by_standard_name in (HEIGHT, DEPTH):
        return by_standard_name
    by_name = _matching(_NAMES, name)
    if by_name is DEPTH:
        return DEPTH
    keys = ("long_name", "description")
    description = " ".join(str(variable.attrs.get(key, "")) for key in keys).lower()
    for pattern, coordinate in _DESCRIPTIONS.items():
        if re.search(pattern, description):
            return coordinate
    return by_standard_name or by_name


def locates_levels(name: str, variable: xr.Variable) -> bool:
    """Whether it is named as a height or depth. A length alone may be a thickness or a mixing."""
    units = variable.attrs.get("units")
    if variable.dtype.kind not in "fiu":
        return False
    if units and not (is_length(units) or conversion(units, "m2 s-2")):
        return False
    if _matching(_STANDARD_NAMES, variable.attrs.get("standard_name")):
        return True
    return bool(_matching(_NAMES, name) or re.fullmatch(_VAGUE_NAMES, name.lower()))


def is_geopotential(name: str, variable: xr.Variable) -> bool:
    """Whether it is a geopotential or its height, which a geometric height is preferred to."""
    return name.lower() in ("zg", "gh") or "geopotential" in (
        f"{name} {variable.attrs.get('standard_name')}".lower().replace("geopotential_datum", "")
    )


def _matching(patterns: dict[str, VerticalCoordinate], text: object) -> VerticalCoordinate | None:
    for pattern, coordinate in patterns.items():
        if re.fullmatch(pattern, str(text).strip().lower()):
            return coordinate
    return None
