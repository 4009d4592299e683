"""The normalised distance of appendix A: the shortest path through the plane of separations.

A path starts at zero separation on one level and ends in a class on another. It moves between
neighbouring classes, diagonally too, and each move is measured in the lengths of its own levels.
"""

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled

# The last move of a path; 0 is none.
_OUTWARDS, _OUT_AND_DOWN, _OUT_AND_UP, _DOWN, _UP = range(1, 6)


@compiled
def shortest_paths(
    distance: Floats, height: Floats, horizontal: Floats, vertical: Floats
) -> tuple[Floats, Integers]:
    """Each path's length and last move, as ``[class, end level, start level]``.

    No shortest path turns back towards zero separation, so one sweep outwards finds them all.
    """
    levels = len(height)
    length = np.full((len(distance), levels, levels), np.inf)
    move = np.zeros(length.shape, np.int8)
    np.fill_diagonal(length[0], 0)
    rise = np.abs(np.diff(height)) / _between(vertical)
    for k in range(len(distance)):
        here, how = length[k], move[k]
        if k:
            step, inner = distance[k] - distance[k - 1], length[k - 1]
            slant = np.hypot(step / _between(horizontal), rise)
            for z in range(levels):
                _relax(here[z], how[z], inner[z], step / horizontal[z], _OUTWARDS)
            for z in range(levels - 1):
                _relax(here[z + 1], how[z + 1], inner[z], slant[z], _OUT_AND_DOWN)
                _relax(here[z], how[z], inner[z + 1], slant[z], _OUT_AND_UP)
        for z in range(levels - 1):
            _relax(here[z + 1], how[z + 1], here[z], rise[z], _DOWN)
        for z in range(levels - 2, -1, -1):
            _relax(here[z], how[z], here[z + 1], rise[z], _UP)
    return length, move


@compiled
def path_gradient(
    flow: Floats,
    move: Integers,
    distance: Floats,
    height: Floats,
    horizontal: Floats,
    vertical: Floats,
) -> tuple[Floats, Floats]:
    """Carry a gradient by the paths' lengths back to the two profiles. It overwrites ``flow``."""
    levels = len(height)
    across, along = _between(horizontal), _between(vertical)
    rise = np.abs(np.diff(height)) / along
    by_horizontal, by_vertical = np.zeros(levels), np.zeros(levels)
    for k in range(len(distance) - 1, -1, -1):
        here, how = flow[k], move[k]
        by_rise = np.zeros(levels - 1)
        for z in range(levels - 1):
            by_rise[z] += _send_back(here[z], how[z], here[z + 1], _UP)
        for z in range(levels - 2, -1, -1):
            by_rise[z] += _send_back(here[z + 1], how[z + 1], here[z], _DOWN)
        if k:
            step, inner = distance[k] - distance[k - 1], flow[k - 1]
            for z in range(levels):
                by_run = _send_back(here[z], how[z], inner[z], _OUTWARDS)
                by_horizontal[z] -= by_run * step / horizontal[z] ** 2
            for z in range(levels - 1):
                by_slant = _send_back(here[z + 1], how[z + 1], inner[z], _OUT_AND_DOWN)
                by_slant += _send_back(here[z], how[z], inner[z + 1], _OUT_AND_UP)
                run = step / across[z]
                slant = np.hypot(run, rise[z])
                by_rise[z] += by_slant * rise[z] / slant
                by_horizontal[z : z + 2] -= by_slant * run**2 / slant / across[z] / 2
        by_vertical[:-1] -= by_rise * rise / along / 2
        by_vertical[1:] -= by_rise * rise / along / 2
    return by_horizontal, by_vertical


@compiled
def _between(profile: Floats) -> Floats:
    return (profile[:-1] + profile[1:]) / 2


@compiled
def _relax(length: Floats, move: Integers, source: Floats, step: float, kind: int) -> None:
    for start in range(len(length)):
        is_shorter = source[start] + step < length[start]
        move[start] = kind if is_shorter else move[start]
        length[start] = source[start] + step if is_shorter else length[start]


@compiled
def _send_back(flow: Floats, move: Integers, source: Floats, kind: int) -> float:
    """Hand the flow of the paths that came by this move to where they came from, and total it."""
    total = 0.0
    for start in range(len(flow)):
        if move[start] == kind:
            source[start] += flow[start]
            total += flow[start]
    return total
