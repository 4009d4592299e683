"""The normalised distance of appendix A: the shortest path through the plane of separations.

A path starts at zero separation on one level and ends in a class on another. It moves between
neighbouring classes, diagonally too, and each move is measured in the lengths of its levels.

``distance[class]`` and ``positions[level]`` span the plane, and both ascend. ``horizontal`` and
``vertical`` are the profiles of lengths. k counts the classes, and z the levels.
"""

import numpy as np

from ensloc.core.arrays import Floats, Integers, compiled

# The last move of a path; 0 is none. "Down" leads to the next level, and "up" to the one before.
_OUTWARDS = 1
_OUT_AND_DOWN = 2
_OUT_AND_UP = 3
_DOWN = 4
_UP = 5


@compiled
def shortest_paths(
    distance: Floats, positions: Floats, horizontal: Floats, vertical: Floats
) -> tuple[Floats, Integers]:
    """Each path's length and last move, as ``[class, end level, start level]``.

    No shortest path turns back towards zero separation, so one sweep outwards finds them all.
    """
    levels = len(positions)
    lengths = np.full((len(distance), levels, levels), np.inf)
    moves = np.zeros(lengths.shape, np.int8)
    np.fill_diagonal(lengths[0], 0)
    rise = np.abs(np.diff(positions)) / _between_levels(vertical)
    for k in range(len(distance)):
        length = lengths[k]
        move = moves[k]
        if k > 0:
            inner_length = lengths[k - 1]
            step = distance[k] - distance[k - 1]
            slant = np.hypot(step / _between_levels(horizontal), rise)
            for z in range(levels):
                _shorten(length[z], move[z], inner_length[z], step / horizontal[z], _OUTWARDS)
            for z in range(levels - 1):
                _shorten(length[z + 1], move[z + 1], inner_length[z], slant[z], _OUT_AND_DOWN)
                _shorten(length[z], move[z], inner_length[z + 1], slant[z], _OUT_AND_UP)
        for z in range(levels - 1):
            _shorten(length[z + 1], move[z + 1], length[z], rise[z], _DOWN)
        for z in range(levels - 2, -1, -1):
            _shorten(length[z], move[z], length[z + 1], rise[z], _UP)
    return lengths, moves


@compiled
def path_gradient(
    by_length: Floats,
    moves: Integers,
    distance: Floats,
    positions: Floats,
    horizontal: Floats,
    vertical: Floats,
) -> tuple[Floats, Floats]:
    """The adjoint of ``shortest_paths``: a cost's gradients by the two profiles.

    ``by_length`` is its gradient by the paths' lengths, and is overwritten.
    """
    levels = len(positions)
    mid_horizontal = _between_levels(horizontal)
    mid_vertical = _between_levels(vertical)
    rise = np.abs(np.diff(positions)) / mid_vertical
    by_horizontal = np.zeros(levels)
    by_vertical = np.zeros(levels)
    for k in range(len(distance) - 1, -1, -1):
        adjoint = by_length[k]
        move = moves[k]
        by_rise = np.zeros(levels - 1)
        for z in range(levels - 1):
            by_rise[z] += _send_back(adjoint[z], move[z], adjoint[z + 1], _UP)
        for z in range(levels - 2, -1, -1):
            by_rise[z] += _send_back(adjoint[z + 1], move[z + 1], adjoint[z], _DOWN)
        if k > 0:
            inner_adjoint = by_length[k - 1]
            step = distance[k] - distance[k - 1]
            for z in range(levels):
                by_run = _send_back(adjoint[z], move[z], inner_adjoint[z], _OUTWARDS)
                by_horizontal[z] -= by_run * step / horizontal[z] ** 2
            for z in range(levels - 1):
                by_slant = _send_back(adjoint[z + 1], move[z + 1], inner_adjoint[z], _OUT_AND_DOWN)
                by_slant += _send_back(adjoint[z], move[z], inner_adjoint[z + 1], _OUT_AND_UP)
                run = step / mid_horizontal[z]
                slant = np.hypot(run, rise[z])
                by_rise[z] += by_slant * rise[z] / slant
                by_horizontal[z : z + 2] -= by_slant * run**2 / slant / mid_horizontal[z] / 2
        by_vertical[:-1] -= by_rise * rise / mid_vertical / 2
        by_vertical[1:] -= by_rise * rise / mid_vertical / 2
    return by_horizontal, by_vertical


@compiled
def _between_levels(profile: Floats) -> Floats:
    return (profile[:-1] + profile[1:]) / 2


@compiled
def _shorten(length: Floats, move: Integers, previous: Floats, step: float, kind: int) -> None:
    """Let each path come by this kind of move, from the ``previous`` place, if that is shorter."""
    for start in range(len(length)):
        # Without a branch, so that the compiler can use vector instructions.
        is_shorter = previous[start] + step < length[start]
        move[start] = kind if is_shorter else move[start]
        length[start] = previous[start] + step if is_shorter else length[start]


@compiled
def _send_back(adjoint: Floats, move: Integers, previous: Floats, kind: int) -> float:
    """Add the adjoints of the paths that came by this move to the ``previous``; their total."""
    total = 0.0
    for start in range(len(adjoint)):
        if move[start] == kind:
            previous[start] += adjoint[start]
            total += adjoint[start]
    return total
