"""Lower an error over several parameters at once, with few rounds of many evaluations each."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats

KnobValues = Mapping[str, float]

_MOST_ROUNDS = 6
_LONGEST_MOVE = 2  # in steps, of one knob in one round
_SHARES_OF_THE_MOVE = (0.5, 1)


class Knob(NamedTuple):
    """One parameter to tune. Half-widths and weights are in doublings."""

    name: str
    start: float
    low: float = -np.inf
    high: float = np.inf
    step: float = 0.5  # over which the error should be close to a parabola

    def within_limits(self, value: float) -> float:
        return float(np.clip(value, self.low, self.high))


def descend(
    errors_of: Callable[[list[KnobValues]], Sequence[float]],
    knobs: Sequence[Knob],
    start: KnobValues,
    tolerance: float,
) -> KnobValues:
    """The values with the least error. Those in ``start`` that have no knob stay as they are.

    A round lays a parabola through a step to either side of each knob, and moves all knobs towards
    their vertices together. A knob drops out once it promises less than the share ``tolerance``
    of the error. ``errors_of`` is asked for the same values again, and should remember them.
    """
    best = {knob.name: knob.start for knob in knobs} | dict(start)
    turning = list(knobs)
    for _ in range(_MOST_ROUNDS):
        probes = [_probes(knob, best[knob.name]) for knob in turning]
        tried: list[KnobValues] = [
            best | {knob.name: value}
            for knob, values in zip(turning, probes, strict=True)
            for value in values
        ]
        error, *errors = errors_of([best, *tried])
        moves = {}
        for knob, values, its_errors in zip(
            turning, probes, np.reshape(errors, (-1, 2)), strict=True
        ):
            offsets = np.subtract(values, best[knob.name])
            move, gain = _along_parabola(knob, best[knob.name], offsets, its_errors - error)
            if gain > tolerance * error:
                moves[knob.name] = move

        for share in _SHARES_OF_THE_MOVE:
            tried.append(best | {name: best[name] + share * move for name, move in moves.items()})
        errors = list(np.nan_to_num(errors_of(tried), nan=np.inf))
        if min(errors) < error:
            best = dict(tried[int(np.argmin(errors))])
        turning = [knob for knob in turning if knob.name in moves]
        if not turning or not min(errors) < (1 - 2 * tolerance) * error:
            break
    return best


def _probes(knob: Knob, value: float) -> tuple[float, float]:
    """A step to either side, or near a limit two steps away from it."""
    if value - knob.step < knob.low:
        return value + knob.step, value + 2 * knob.step
    if value + knob.step > knob.high:
        return value - 2 * knob.step, value - knob.step
    return value - knob.step, value + knob.step


def _along_parabola(
    knob: Knob, value: float, offsets: Floats, changes: Floats
) -> tuple[float, float]:
    """The best move within reach, and by how much it should lower the error."""
    if not np.isfinite(changes).all():
        return 0, 0
    slope, curvature = np.linalg.solve(np.transpose([offsets, np.square(offsets)]), changes)
    reach = _LONGEST_MOVE * knob.step
    wanted = -slope / (2 * curvature) if curvature > 0 else -np.sign(slope) * reach
    move = knob.within_limits(value + np.clip(wanted, -reach, reach)) - value
    return move, float(-slope * move - curvature * move**2)
