"""Synthetic ensembles in every kind of vertical coordinate, and in the ocean models' layouts.

Each temperature is `temperature` of the point's true height or depth, so that any linear
interpolation is exact. The formulas here are written without the product's.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

MEMBERS, LEVELS, ROWS, COLUMNS = 5, 6, 4, 5
DIMS = ("member", "k", "y", "x")
MAP = ("y", "x")
METRES = {"units": "m"}

_Y, _X = np.mgrid[:ROWS, :COLUMNS]
LATITUDE = 50.0 + _Y
LONGITUDE = 5.0 + _X
FLOOR = 400.0 + 90 * _X + 35 * _Y
TERRAIN = 20.0 + 40 * _X + 15 * _Y
IS_LAND = (_Y == 2) & (_X == 2)
SEA_SURFACE = 0.3 * np.sin(np.arange(MEMBERS)[:, None, None] + _X + 2 * _Y)
DEPTHS = np.array([5.0, 25, 100, 250, 500, 700])
S = -(np.arange(LEVELS) + 0.5) / LEVELS  # from the surface down
STRETCHING = -(S**2)


class Example(NamedTuple):
    dataset: xr.Dataset
    coordinate: str  # its key
    truth: np.ndarray  # the heights or depths, as [member, level, y, x]
    lengths: tuple[str, ...] = ()  # the variables that may come in any units
    is_wet: np.ndarray | bool = True
    layout: str = "CF"


def temperature(position, base):
    """At heights or depths that broadcast to `[member, level, y, x]`."""
    return base + 0.1 * np.arange(MEMBERS)[:, None, None, None] + 0.01 * _X - 0.006 * position


def face_current(shape):
    """Currents on `[member, level, y, x]` faces, which differ everywhere."""
    return np.random.default_rng(1).normal(0, 0.2, shape)


def _profile(values):
    return np.asarray(values, dtype=float)[:, None, None]


def _whole(values):
    return np.broadcast_to(values, (MEMBERS, LEVELS, ROWS, COLUMNS)).copy()


def _example(coordinate, truth, lengths, level=None, **variables):
    truth = _whole(truth)
    if coordinate == "depth":
        attrs = {"standard_name": "sea_water_potential_temperature", "units": "degC"}
        field = (DIMS, temperature(truth, 15), attrs)
    else:
        field = (DIMS, temperature(truth, 285), {"standard_name": "air_temperature", "units": "K"})
    coords = {
        "member": ("member", np.arange(MEMBERS), {"standard_name": "realization"}),
        "k": ("k", *(level or (np.arange(1, LEVELS + 1), {"axis": "Z"}))),
        "y": ("y", LATITUDE[:, 0], {"units": "degrees_north"}),
        "x": ("x", LONGITUDE[0], {"units": "degrees_east"}),
    }
    return Example(xr.Dataset({"t": field} | variables, coords), coordinate, truth, lengths)


def _fixed(coordinate, sign, **attrs):
    return _example(coordinate, _profile(DEPTHS), ("k",), (sign * DEPTHS, METRES | attrs))


def _field(coordinate, name, sign=1, **attrs):
    truth = _profile(DEPTHS) + TERRAIN / 10
    field = (DIMS[1:], sign * truth, METRES | attrs)
    return _example(coordinate, truth, (name,), **{name: field})


def _ocean_formula(standard_name, terms, z, level=S, lengths=(), **variables):
    attrs = {"standard_name": standard_name, "formula_terms": terms, "positive": "up"}
    variables |= {
        "eta": (
            ("member", *MAP),
            SEA_SURFACE,
            METRES | {"standard_name": "sea_surface_height_above_geoid"},
        ),
        "h": (MAP, FLOOR, METRES | {"standard_name": "sea_floor_depth_below_geoid"}),
        "hc": ((), 50.0, METRES),
    }
    return _example("depth", -z, ("eta", "h", "hc", *lengths), (level, attrs), **variables)


_ETA = SEA_SURFACE[:, None]
_S, _C = _profile(S), _profile(STRETCHING)
_GENERIC_TERMS = "s: k C: Cs eta: eta depth: h depth_c: hc"
_AT_REST = 50 * _S + (FLOOR - 50) * _C
_FORM_1 = _AT_REST + _ETA * (1 + _AT_REST / FLOOR)
_FORM_2 = _ETA + (_ETA + FLOOR) * (50 * _S + FLOOR * _C) / (50 + FLOOR)


def _s_coordinate():
    curve = (
        0.6 * np.sinh(5 * _S) / np.sinh(5) + 0.4 * (np.tanh(5 * _S + 2.5) / np.tanh(2.5) - 1) / 2
    )
    z = _ETA * (1 + _S) + 50 * _S + (FLOOR - 50) * curve
    terms = "s: k eta: eta depth: h a: a b: b depth_c: hc"
    return _ocean_formula("ocean_s_coordinate", terms, z, a=5.0, b=0.4)


def _sigma_over_z(is_old):
    sigma = np.array([-0.1, -0.5, -0.9, np.nan, np.nan, np.nan])
    fixed = np.array([np.nan, np.nan, np.nan, -100, -250, -390])
    z = np.where(_profile(sigma) < 0, _ETA + _profile(sigma) * (50 + _ETA), _profile(fixed))
    nominal = np.where(sigma < 0, 50 * sigma, fixed)
    terms = "sigma: sigma eta: eta depth: h depth_c: hc zlev: zlev"
    variables = {"sigma": ("k", sigma), "zlev": ("k", fixed, METRES)}
    if is_old:
        terms += " nsigma: n"
        variables = {"sigma": ("k", np.nan_to_num(sigma)), "zlev": ("k", nominal, METRES), "n": 3}
    return _ocean_formula("ocean_sigma_z_coordinate", terms, z, nominal, ("zlev",), **variables)


def _double_sigma():
    sigma = np.array([0.1, 0.5, 1, 1.2, 1.5, 1.9])
    interface = 70 - 30 * np.tanh(2 * 1.5 / -60 * (FLOOR - 600))
    lower = interface + (_profile(sigma) - 1) * (FLOOR - interface)
    depth = np.where(_profile(sigma) <= 1, _profile(sigma) * interface, lower)
    terms = "sigma: k depth: h z1: z1 z2: z2 a: a href: href k_c: kc"
    lengths = {"z1": ((), 40.0, METRES), "z2": ((), 100.0, METRES), "href": ((), 600.0, METRES)}
    name = "ocean_double_sigma_coordinate"
    return _ocean_formula(name, terms, -depth, sigma, tuple(lengths), a=1.5, kc=3, **lengths)


def _hybrid_height():
    b = (1 - DEPTHS / 900) ** 2
    attrs = {"standard_name": "atmosphere_hybrid_height_coordinate", "positive": "up"} | METRES
    return _example(
        "height",
        _profile(DEPTHS) + _profile(b) * TERRAIN,
        ("a", "orog"),
        a=("k", DEPTHS, attrs | {"formula_terms": "a: a b: b orog: orog"}),
        b=("k", b),
        orog=(MAP, TERRAIN, METRES | {"standard_name": "surface_altitude"}),
    )


def _sleve():
    a = DEPTHS / 1000
    terms = "a: k b1: b1 b2: b2 ztop: top zsurf1: large zsurf2: small"
    return _example(
        "height",
        _profile(DEPTHS) + _profile(1 - a) * 0.8 * TERRAIN + _profile(1 - a) ** 2 * 0.2 * TERRAIN,
        ("top", "large", "small"),
        (a, {"standard_name": "atmosphere_sleve_coordinate", "formula_terms": terms}),
        b1=("k", 1 - a),
        b2=("k", (1 - a) ** 2),
        top=((), 1000.0, METRES),
        large=(MAP, 0.8 * TERRAIN, METRES),
        small=(MAP, 0.2 * TERRAIN, METRES),
    )


def _icon():
    """Counted from the top, with only the heights of the half levels."""
    edges = _profile([900, 600, 400, 200, 80, 20, 0]) + TERRAIN
    attrs = METRES | {"standard_name": "geometric_height_at_half_level_center"}
    counting = {"standard_name": "height", "long_name": "generalized_height", "axis": "Z"}
    example = _example(
        "height",
        (edges[1:] + edges[:-1]) / 2,
        ("z_ifc",),
        (np.arange(1.0, LEVELS + 1), counting),
        z_ifc=(("height_2", *MAP), edges, attrs),
        height_2=("height_2", np.arange(1.0, LEVELS + 2), counting),
    )
    dataset = example.dataset.rename(k="height").assign_attrs(uuidOfHGrid="0")
    return example._replace(dataset=dataset, layout="ICON")


def _with_zeros_below_the_floor():
    example = _fixed("depth", 1, positive="down")
    is_wet = _whole((_profile(DEPTHS) <= FLOOR) & ~IS_LAND)
    example.dataset["t"].data[~is_wet] = 0
    example.dataset["floor"] = (MAP, FLOOR, METRES | {"standard_name": "sea_floor_depth"})
    example.dataset["land"] = (MAP, IS_LAND.astype("i1"), {"standard_name": "land_binary_mask"})
    return example._replace(is_wet=is_wet, lengths=("k", "floor"))


def _roms(vtransform):
    """As xroms' test file: with no attributes to speak of, and zeros on land."""
    truth = -(_FORM_1 if vtransform == 1 else _FORM_2)[:, ::-1]
    cells = ("eta_rho", "xi_rho")
    dims = ("member", "s_rho", *cells)
    u = face_current((MEMBERS, LEVELS, ROWS, COLUMNS - 1))
    u[..., IS_LAND[:, 1:] | IS_LAND[:, :-1]] = np.nan
    dataset = xr.Dataset(
        {
            "temp": (dims, temperature(truth, 15) * ~IS_LAND, {"units": "Celsius"}),
            "salt": (dims, _whole(35.0 * ~IS_LAND)),
            "u": (("member", "s_rho", "eta_u", "xi_u"), u, {"units": "meter second-1"}),
            "zeta": (("member", *cells), SEA_SURFACE, {"units": "meter"}),
            "h": (cells, FLOOR, {"units": "meter"}),
            "hc": ((), 50.0, {"units": "meter"}),
            "Cs_r": ("s_rho", STRETCHING[::-1]),
            "mask_rho": (cells, 1.0 * ~IS_LAND),
            "lat_rho": (cells, LATITUDE),
            "lon_rho": (cells, LONGITUDE),
            "Vtransform": vtransform,
        },
        {"s_rho": S[::-1], "member": np.arange(MEMBERS)},
    )
    return Example(dataset, "depth", truth, ("zeta", "h", "hc"), _whole(~IS_LAND), "ROMS")


def _mom6_restart():
    """Layers that vanish at the floor, with a coordinate of densities that is said to be up."""
    edges = np.minimum(_profile([0, 10, 40, 160, 340, 660, 1000]), FLOOR * ~IS_LAND)
    thickness = _whole(np.maximum(np.diff(edges, axis=0), 1e-10))
    truth = _whole((edges[1:] + edges[:-1]) / 2)
    is_wet = thickness > 1
    dims = ("member", "Layer", "lath", "lonh")
    u = face_current((MEMBERS, LEVELS, ROWS, COLUMNS))
    dataset = xr.Dataset(
        {
            "Temp": (dims, temperature(truth, 15) * is_wet, {"units": "degC"}),
            "Salt": (dims, 35.0 * is_wet, {"units": "PPT"}),
            "h": (dims, thickness, METRES),
            "u": ((*dims[:3], "lonq"), u, {"units": "m s-1"}),
        },
        {
            "member": np.arange(MEMBERS),
            "Layer": ("Layer", 1030.0 + np.arange(LEVELS), {"units": "kg m-3", "positive": "up"}),
            "lath": ("lath", LATITUDE[:, 0], {"units": "degrees_north"}),
            "lonh": ("lonh", LONGITUDE[0], {"units": "degrees_east"}),
            "lonq": ("lonq", LONGITUDE[0] + 0.5, {"units": "degrees_east"}),
        },
    )
    return Example(dataset, "depth", truth, ("h",), is_wet, "MOM6")


def _mom6_on_depths():
    example = _fixed("depth", 1, positive="down")
    is_wet = _whole((_profile(DEPTHS) <= FLOOR) & ~IS_LAND)
    dataset = example.dataset.where(is_wet).rename(t="thetao", k="z_l", y="yh", x="xh")
    return example._replace(dataset=dataset, lengths=("z_l",), is_wet=is_wet, layout="MOM6")


def _nemo(is_restart):
    is_wet = _whole((_profile(DEPTHS) <= FLOOR) & ~IS_LAND)
    truth = _whole(_profile(DEPTHS))
    names = ("tn", "sn", "un") if is_restart else ("thetao", "so", "uo")
    level, of_u = ("nav_lev", "nav_lev") if is_restart else ("deptht", "depthu")
    dims = ("member", level, *MAP)
    dataset = xr.Dataset(
        {
            names[0]: (dims, temperature(truth, 15) * is_wet, {"units": "degC"}),
            names[1]: (dims, 35.0 * is_wet, {"units": "1e-3"}),
            names[2]: (("member", of_u, *MAP), face_current(truth.shape), {"units": "m/s"}),
            "nav_lat": (MAP, LATITUDE),
            "nav_lon": (MAP, LONGITUDE),
        },
        {"member": np.arange(MEMBERS)} | {dim: (dim, DEPTHS, METRES) for dim in (level, of_u)},
    )
    return Example(dataset, "depth", truth, tuple({level, of_u}), is_wet, "NEMO")


EXAMPLES = {
    "depth": lambda: _fixed("depth", 1, standard_name="depth", positive="down"),
    "negative depth": lambda: _fixed("depth", -1, positive="up"),
    "negative depth, said to be down": lambda: _fixed("depth", -1, positive="down"),
    "depth, said to be up": lambda: _fixed("depth", 1, standard_name="depth", positive="up"),
    "altitude": lambda: _fixed("height", 1, standard_name="altitude"),
    "height": lambda: _fixed("height-above-ground", 1, standard_name="height"),
    "bare height": lambda: _fixed("height", 1, axis="Z"),
    "field of altitudes": lambda: _field("height", "a", standard_name="altitude"),
    "field of heights": lambda: _field("height-above-ground", "z", long_name="above ground"),
    "field of depths": lambda: _field("depth", "z", sign=-1),
    "hybrid height": _hybrid_height,
    "SLEVE": _sleve,
    "ICON": _icon,
    "ocean sigma": lambda: _ocean_formula(
        "ocean_sigma_coordinate", "sigma: k eta: eta depth: h", _ETA + _S * (FLOOR + _ETA)
    ),
    "s": _s_coordinate,
    "s, form 1": lambda: _ocean_formula(
        "ocean_s_coordinate_g1", _GENERIC_TERMS, _FORM_1, Cs=("k", STRETCHING)
    ),
    "s, form 2": lambda: _ocean_formula(
        "ocean_s_coordinate_g2", _GENERIC_TERMS, _FORM_2, Cs=("k", STRETCHING)
    ),
    "sigma over z": lambda: _sigma_over_z(is_old=False),
    "sigma over z, before CF 1.9": lambda: _sigma_over_z(is_old=True),
    "double sigma": _double_sigma,
    "zeros below the floor": _with_zeros_below_the_floor,
    "ROMS 1": lambda: _roms(1),
    "ROMS 2": lambda: _roms(2),
    "MOM6 restart": _mom6_restart,
    "MOM6 on depths": _mom6_on_depths,
    "NEMO": lambda: _nemo(is_restart=False),
    "NEMO restart": lambda: _nemo(is_restart=True),
}
