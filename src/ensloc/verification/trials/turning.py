"""Turn the knobs of a refined setting's parts until the training error is least."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ensloc.verification.trials.descent import Knob, KnobValues, descend
from ensloc.verification.trials.localization import Setting
from ensloc.verification.trials.parts import Part, TaperPart, setting_of
from ensloc.verification.trials.search import Edge
from ensloc.verification.trials.tuning import DIRECTIONS, NEGLIGIBLE, Tuned, Tuner

# Of the squared error. A knob that promises less, a fifth of what is negligible, is left alone.
_TOLERANCE = 2 * NEGLIGIBLE / 100 / 5


@dataclass(frozen=True, eq=False)
class Turned:
    """A setting as parts, the taper first, with the values of their knobs."""

    parts: tuple[Part, ...]
    values: KnobValues = field(default_factory=dict)

    @cached_property
    def setting(self) -> Setting:
        return setting_of(self.parts, self.values)

    @property
    def tuned(self) -> Tuned:
        edges: dict[str, Edge] = {}
        for knob in self.parts[0].knobs():
            if self._value(knob) < knob.low + knob.step:
                edges[knob.name] = "narrowest"
            elif self._value(knob) > knob.high - knob.step:
                edges[knob.name] = "widest"
        return Tuned(self.setting, self.setting, edges)

    def plus(self, parts: Sequence[Part]) -> "Turned":
        """With these too, at their starts."""
        return replace(self, parts=(*self.parts, *parts))

    def widened(self, factor: float) -> "Turned":
        """With the horizontal half-width times this."""
        knob = self.parts[0].knobs()[0]
        value = knob.within_limits(self._value(knob) + np.log2(factor))
        return replace(self, values={**self.values, DIRECTIONS[0]: value})

    def joined(self, other: "Turned") -> "Turned":
        """With the other's parts too. Each has moved the taper from the same start."""
        values = {**self.values, **other.values}
        for knob in self.parts[0].knobs():
            moved = self._value(knob) + other._value(knob) - knob.start
            values[knob.name] = knob.within_limits(moved)
        return Turned((*self.parts, *other.parts[1:]), values)

    def _value(self, knob: Knob) -> float:
        return self.values.get(knob.name, knob.start)


class Turner:
    def __init__(self, tuner: Tuner, start: Setting) -> None:
        """``start`` has the half-widths that are best without any refinement."""
        self.tuner = tuner
        self.start = start
        self.plain = Turned((TaperPart(start, tuner.axes),))

    def turn(
        self, parts: Sequence[Part], so_far: Turned | None = None, *, with_all_knobs: bool = True
    ) -> Turned:
        """Add these parts, and tune them together with what is there, or else alone."""
        turned = (so_far or self.plain).plus(parts)
        return self._descend(turned, turned.parts if with_all_knobs else parts)

    def join(self, turned: Turned, other: Turned) -> Turned:
        """Add the other's parts, and tune them again together with the taper."""
        return self._descend(turned.joined(other), other.parts)

    def helps(self, turned: Turned, rival: Turned) -> bool:
        """Whether it is better by more than is negligible, however unsure that is."""
        gain = self.tuner.gain(turned.setting, rival.setting).value
        return gain > self.tuner.negligible(turned.setting)

    def _descend(self, turned: Turned, free: Sequence[Part]) -> Turned:
        def errors_of(candidates: list[KnobValues]) -> list[float]:
            settings = [setting_of(turned.parts, values) for values in candidates]
            return list(self.tuner.errors(settings).sum(axis=(1, 2)))

        knobs = {knob.name: knob for part in free for knob in part.knobs()}
        tolerance = _TOLERANCE * self.tuner.negligible(self.start) / NEGLIGIBLE
        values = descend(errors_of, list(knobs.values()), turned.values, max(tolerance, 0))
        return replace(turned, values=values)
