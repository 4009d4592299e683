"""One vertical coordinate for the trials, and the observations' places on it."""

from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.errors import InputError
from ensloc.core.vertical import DEPTH, HEIGHT, LEVELS_UPWARDS, PRESSURE, VerticalCoordinate
from ensloc.export.systems import System
from ensloc.readers.observations import ObservationTable, VerticalKind
from ensloc.study.observations.census import Census
from ensloc.verification.trials.localization import Setting

_STEPS_PER_SCALE_HEIGHT = 50  # a taper is computed once for each pair of positions


class ComparedVertical(NamedTuple):
    """Observations of any other kind are localized horizontally only."""

    coordinate: VerticalCoordinate
    kinds: tuple[VerticalKind, ...]

    def positions(self, table: ObservationTable) -> Floats:
        """On the coordinate's axis of distance, or NaN."""
        position = np.where(np.isin(table.vertical_kind, self.kinds), table.vertical, np.nan)
        if VerticalKind.SCALE_HEIGHT not in self.kinds:  # which is a logarithm already
            position = self.coordinate.position(position)
        step = self._scale(position) / _STEPS_PER_SCALE_HEIGHT
        return np.asarray(step * np.round(position / step))

    def _scale(self, position: Floats) -> float:
        """Heights within a shallow layer may be depths, as those of DART's ocean models are."""
        known = position[np.isfinite(position)]
        if self.coordinate == HEIGHT and known.size and np.ptp(known) < HEIGHT.scale_height:
            return DEPTH.scale_height
        return self.coordinate.scale_height


# A scale height has an unknown origin, so it cannot be compared with a pressure.
_COMPARABLE = {
    VerticalKind.PRESSURE: ComparedVertical(PRESSURE, (VerticalKind.PRESSURE,)),
    VerticalKind.SCALE_HEIGHT: ComparedVertical(PRESSURE, (VerticalKind.SCALE_HEIGHT,)),
    VerticalKind.HEIGHT: ComparedVertical(HEIGHT, (VerticalKind.HEIGHT, VerticalKind.SURFACE)),
    VerticalKind.DEPTH: ComparedVertical(DEPTH, (VerticalKind.DEPTH,)),
    VerticalKind.MODEL_LEVEL: ComparedVertical(LEVELS_UPWARDS, (VerticalKind.MODEL_LEVEL,)),
}


def choose_vertical(census: Census, system: System) -> ComparedVertical:
    """The commonest among the observations in which the system can localize."""
    for kind in census.vertical_kinds:
        if kind in _COMPARABLE and _can_localize_in(system, _COMPARABLE[kind].coordinate):
            return _COMPARABLE[kind]
    return ComparedVertical(PRESSURE, ())


def horizontal_only(census: Census, vertical: ComparedVertical) -> list[str]:
    """The types that have observations without a place on the coordinate."""
    usable = census.usable
    return list(usable["type"][~usable["vertical_kind"].isin(vertical.kinds)].unique())


def _can_localize_in(system: System, coordinate: VerticalCoordinate) -> bool:
    try:
        system.lines_for(Setting(1000, coordinate.scale_height), coordinate)
    except InputError:
        return False
    return True
