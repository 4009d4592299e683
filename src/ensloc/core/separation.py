"""The columns as points on a sphere, and the classes of great-circle distance between them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ensloc.core.arrays import Floats, Integers
from ensloc.core.errors import InputError

EARTH_RADIUS = 6371.0  # km

_SAME_PLACE = 1e-6  # km; the columns of a pole differ by rounding alone
_AREA_RADIUS = 2.5  # in grid spacings
_SPACING_SLACK = 0.95  # a map factor moves the true spacing a little from the nominal one
_FEWEST_CLASSES = 3
_USUAL_CLASSES = 60
_MOST_CLASSES = 500


def arc_of(chord: Floats) -> Floats:
    """The great-circle distance of points that a straight line of this length joins, in km."""
    return np.asarray(2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS), 1)))


def chord_of(arc: float) -> float:
    """The inverse of ``arc_of``."""
    return float(2 * EARTH_RADIUS * np.sin(min(arc / (2 * EARTH_RADIUS), np.pi / 2)))


def cartesian(latitude: Floats, longitude: Floats) -> Floats:
    """From degrees to ``[..., xyz]``, in km from the Earth's centre."""
    north, east = np.radians([latitude, longitude], dtype=np.float64)
    x = np.cos(north) * np.cos(east)
    y = np.cos(north) * np.sin(east)
    z = np.sin(north)
    return np.asarray(EARTH_RADIUS * np.stack([x, y, z], axis=-1))


@dataclass(frozen=True)
class Sphere:
    """Where the columns lie. All lengths are in km."""

    position: Floats  # [column, xyz]
    area: Floats  # that each column stands for, in arbitrary units
    order: Integers  # the columns that have a position, such that neighbours stay together
    spacing: float  # the median distance to the nearest other column
    diameter: float  # about the greatest distance between two columns

    @classmethod
    def of(cls, latitude: Floats, longitude: Floats, key: str = "m15") -> "Sphere":
        """From degrees. The grid may have any structure, or none. Errors name ``key``."""
        position = cartesian(latitude, longitude)
        located = np.flatnonzero(np.isfinite(position).all(axis=1))
        tree = KDTree(position[located])

        to_self_and_nearest, _ = tree.query(tree.data, k=2)
        nearest = np.asarray(to_self_and_nearest)[:, 1]
        nearest = nearest[(nearest > _SAME_PLACE) & np.isfinite(nearest)]
        if not nearest.size:
            raise InputError(
                f"{key} needs columns at different places, and the ensemble's latitudes and "
                f"longitudes give none. Use a larger domain, or remove the key {key}."
            )
        spacing = np.median(nearest)

        neighbours = tree.query_ball_point(tree.data, _AREA_RADIUS * spacing, return_length=True)
        area = np.zeros(len(position))
        area[located] = 1 / neighbours

        # The column furthest from any other is at the rim, so the next step crosses the domain.
        rim = tree.data[np.linalg.norm(tree.data - tree.data[0], axis=1).argmax()]
        across = np.linalg.norm(tree.data - rim, axis=1).max()
        spacing_km, diameter_km = arc_of(np.array([spacing, across]))
        return cls(position, area, located[tree.indices], spacing_km, diameter_km)


class Classes(NamedTuple):
    """Class 0 is a column with itself. Class k holds the distances that round to k widths."""

    width: float  # km
    size: int  # the number of classes, with class 0

    @property
    def centres(self) -> Floats:
        return self.width * np.arange(self.size, dtype=np.float64)


def choose_classes(
    sphere: Sphere, width: float | None, reach: float | None, key: str = "m15"
) -> Classes:
    """Classes of ``width`` km that go out to ``reach`` km. Errors name the section ``key``.

    What is not given comes from the grid: up to 60 classes, over up to half the domain.
    """
    if width and width < _SPACING_SLACK * sphere.spacing:
        raise InputError(
            f"{key}.class_width is {width:g} km, which is below the grid spacing of "
            f"{sphere.spacing:.4g} km, so some classes would be empty. Raise it, or leave it out."
        )
    if not width:
        usual_reach = min(sphere.diameter / 2, 2 * sphere.spacing * _USUAL_CLASSES)
        to_cover = reach or usual_reach
        exact_width = max(sphere.spacing, to_cover / _USUAL_CLASSES)
        width = float(f"{exact_width:.2g}")
    if width > 2 * sphere.diameter:
        raise InputError(
            f"{key} has classes of {width:g} km, but the domain is only {sphere.diameter:.4g} km "
            f"across. Lower {key}.class_width or {key}.max_separation; both are in km."
        )
    if not reach:
        in_half_the_domain = sphere.diameter / 2 / width + 1
        return Classes(width, int(np.clip(in_half_the_domain, _FEWEST_CLASSES, _USUAL_CLASSES)))
    if not 1 <= reach / width <= _MOST_CLASSES:
        raise InputError(
            f"{key}.max_separation is {reach:g} km. It must be between 1 and {_MOST_CLASSES} times "
            f"the class width of {width:g} km."
        )
    return Classes(width, round(reach / width) + 1)
