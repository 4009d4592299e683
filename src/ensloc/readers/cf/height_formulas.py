"""Heights and depths through CF's ``formula_terms`` (its appendix D).

Each formula takes its terms by name, with lengths in metres. It gives the height above sea level
in the atmosphere, and the depth below it in the ocean. ``eta`` is the sea surface's height and
``depth`` the sea floor's depth.
"""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ensloc.core.vertical import DEPTH, HEIGHT, VerticalCoordinate
from ensloc.readers.cf.dimensions import Axes
from ensloc.readers.cf.lengths import computed, in_metres
from ensloc.readers.cf.pressure_formulas import as_pure_number, formula_terms
from ensloc.readers.contents import ModelLevels, UnlocatedLevelsError
from ensloc.readers.field import Field
from ensloc.readers.options import Input

_Term = Any  # an xr.Variable, which NumPy's functions hand back although their types do not say so


def _hybrid_height(a: _Term, b: _Term, orog: _Term) -> _Term:
    return a + b * orog


def _sleve(a: _Term, b1: _Term, b2: _Term, ztop: _Term, zsurf1: _Term, zsurf2: _Term) -> _Term:
    return a * ztop + b1 * zsurf1 + b2 * zsurf2


def _sigma(sigma: _Term, eta: _Term, depth: _Term) -> _Term:
    return -(eta + _negative(sigma) * (depth + eta))


def _s(s: _Term, eta: _Term, depth: _Term, a: _Term, b: _Term, depth_c: _Term) -> _Term:
    s = _negative(s)
    stretching = s  # the limit for a = 0
    if a != 0:
        near_surface = np.sinh(a * s) / np.sinh(a)
        near_both_ends = np.tanh(a * (s + 0.5)) / (2 * np.tanh(a / 2)) - 0.5
        stretching = (1 - b) * near_surface + b * near_both_ends
    return -(eta * (1 + s) + depth_c * s + (depth - depth_c) * stretching)


def _s_form_1(s: _Term, c: _Term, eta: _Term, depth: _Term, depth_c: _Term) -> _Term:
    at_rest = depth_c * _negative(s) + (depth - depth_c) * _negative(c)
    return -(at_rest + eta * (1 + at_rest / depth))


def _s_form_2(s: _Term, c: _Term, eta: _Term, depth: _Term, depth_c: _Term) -> _Term:
    share = (depth_c * _negative(s) + depth * _negative(c)) / (depth_c + depth)
    return -(eta + (eta + depth) * share)


def _sigma_over_z(
    sigma: _Term, eta: _Term, depth: _Term, depth_c: _Term, zlev: _Term, nsigma: _Term
) -> _Term:
    """Each level has either a sigma or a z. Before CF 1.9, only ``nsigma`` told which."""
    zlev = _negative(zlev)
    if zlev.isnull().any():
        has_sigma = zlev.isnull()
    elif sigma.isnull().any():
        has_sigma = sigma.notnull()
    else:
        from_top = np.arange(zlev.size)
        is_top_first = zlev[0] >= zlev[-1]
        has_sigma = zlev.copy(data=from_top if is_top_first else from_top[::-1]) < nsigma
    on_sigma = _sigma(sigma, eta, np.minimum(depth_c, depth))
    below_sea_level = on_sigma.where(has_sigma, -zlev)
    return below_sea_level.where(below_sea_level <= depth)


def _double_sigma(
    sigma: _Term, depth: _Term, z1: _Term, z2: _Term, a: _Term, href: _Term, k_c: _Term
) -> _Term:
    """CF calls the result a height, but its formula ends at +depth where sigma is 2."""
    sigma = abs(sigma)
    interface = abs((z1 + z2) / 2 + (z1 - z2) / 2 * np.tanh(2 * a / (z1 - z2) * (depth - href)))
    is_upper = sigma.copy(data=np.argsort(np.argsort(sigma.to_numpy()))) < k_c
    return (sigma * interface).where(is_upper, interface + (sigma - 1) * (depth - interface))


def _negative(profile: _Term) -> _Term:
    """CF's sigma runs from 0 at the surface to −1, but some models write it from 0 to 1."""
    return -profile if profile.min() >= 0 else profile


class _Formula(NamedTuple):
    kind: str  # of levels, in words
    coordinate: VerticalCoordinate
    function: Callable[..., _Term]
    lengths: str  # the terms that are

    @property
    def terms(self) -> list[str]:
        return list(inspect.signature(self.function).parameters)


HEIGHT_FORMULAS = {
    "atmosphere_hybrid_height_coordinate": _Formula(
        "hybrid-height levels", HEIGHT, _hybrid_height, "a orog"
    ),
    "atmosphere_sleve_coordinate": _Formula("SLEVE levels", HEIGHT, _sleve, "ztop zsurf1 zsurf2"),
    "ocean_sigma_coordinate": _Formula("ocean sigma levels", DEPTH, _sigma, "eta depth"),
    "ocean_s_coordinate": _Formula("s-levels", DEPTH, _s, "eta depth depth_c"),
    "ocean_s_coordinate_g1": _Formula("s-levels", DEPTH, _s_form_1, "eta depth depth_c"),
    "ocean_s_coordinate_g2": _Formula("s-levels", DEPTH, _s_form_2, "eta depth depth_c"),
    "ocean_sigma_z_coordinate": _Formula(
        "sigma levels over z levels", DEPTH, _sigma_over_z, "eta depth depth_c zlev"
    ),
    "ocean_double_sigma_coordinate": _Formula(
        "double sigma levels", DEPTH, _double_sigma, "depth z1 z2 href"
    ),
}
_OPTIONAL_TERMS = ("eta", "nsigma")  # zero if they are left out


def from_formula(dataset: xr.Dataset, name: str, axes: Axes, options: Input) -> ModelLevels | None:
    """The levels by the ``formula_terms`` of this variable, if those give a height or a depth."""
    names = formula_terms(dataset.variables[name])
    formula = _formula_of(name, dataset.variables[name], names)
    if formula is None:
        return None
    kind = formula.kind
    fields = []
    for term in formula.terms:
        variable = dataset.variables.get(names.get(term))
        if variable is None and term in _OPTIONAL_TERMS:
            fields.append(Field.stored(term, xr.Variable((), 0.0)))
            if term == "eta":
                kind += ", under a sea surface at rest"
        elif variable is None or not axes.can_hold(variable):
            raise UnlocatedLevelsError(
                f"the formula_terms of {name!r} need {names.get(term, term)!r} on the grid of the "
                f"variables. Add it to the file, or name a field of {formula.coordinate.name}s in "
                "input.vertical.variable.",
                is_partly_there=True,
            )
        elif term in formula.lengths.split():
            fields.append(in_metres(names[term], variable, options))
        else:
            fields.append(as_pure_number(Field.stored(names[term], variable)))

    def locate(*terms: xr.Variable) -> xr.Variable:
        with np.errstate(divide="ignore", invalid="ignore"):  # land may have a depth of 0
            values = formula.function(*terms)
        finite: xr.Variable = values.where(np.isfinite(values))
        return finite

    return ModelLevels(kind, computed(name, locate, *fields), coordinate=formula.coordinate)


def _formula_of(name: str, variable: xr.Variable, names: dict[str, str]) -> _Formula | None:
    """By the standard name, or else by the terms."""
    if not names:
        return None
    if formula := HEIGHT_FORMULAS.get(str(variable.attrs.get("standard_name")).strip().lower()):
        return formula
    fitting = {
        standard_name: formula
        for standard_name, formula in HEIGHT_FORMULAS.items()
        if set(formula.terms).symmetric_difference(names).issubset(_OPTIONAL_TERMS)
    }
    if len(fitting) > 1:
        raise UnlocatedLevelsError(
            f"the formula_terms of {name!r} fit both {' and '.join(fitting)}. Give it the right "
            "one as its standard_name, or give a ROMS file its Vtransform.",
            is_partly_there=True,
        )
    return next(iter(fitting.values()), None)
