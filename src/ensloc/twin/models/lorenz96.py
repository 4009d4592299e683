"""The model of Lorenz (1996), with the classical fourth-order Runge–Kutta scheme."""

from dataclasses import dataclass

import numpy as np

from ensloc.core.arrays import Floats, compiled, inlined
from ensloc.twin.grids import Ring

_TIME_TO_SPIN_UP = 50


@dataclass(frozen=True)
class Lorenz96:
    size: int = 40
    forcing: float = 8.0
    step: float = 0.05
    steps: int = 1  # per cycle

    @property
    def grid(self) -> Ring:
        return Ring(self.size)

    def start(self, random: np.random.Generator) -> Floats:
        state, steps = random.normal(size=(1, self.size)), round(_TIME_TO_SPIN_UP / self.step)
        return np.asarray(_integrate(state, self.forcing, self.step, steps)[0])

    def forecast(self, states: Floats) -> Floats:
        return _integrate(states, self.forcing, self.step, self.steps)


@compiled
def _integrate(states: Floats, forcing: float, step: float, steps: int) -> Floats:
    """With the members innermost, so that the loops over them are vectorised."""
    x = states.T.copy()
    trial, slope, change = np.empty_like(x), np.empty_like(x), np.empty_like(x)
    for _ in range(steps):
        _tendency(x, forcing, slope)
        _add(x, step / 6, slope, change)
        for reach, weight in ((1 / 2, 1 / 3), (1 / 2, 1 / 3), (1.0, 1 / 6)):
            _add(x, reach * step, slope, trial)
            _tendency(trial, forcing, slope)
            _add(change, weight * step, slope, change)
        x, change = change, x
    return x.T.copy()


@inlined
def _tendency(x: Floats, forcing: float, out: Floats) -> None:
    for i in range(len(x)):
        ahead, behind, further = x[(i + 1) % len(x)], x[i - 1], x[i - 2]
        for member in range(x.shape[1]):
            advection = (ahead[member] - further[member]) * behind[member]
            out[i, member] = advection - x[i, member] + forcing


@inlined
def _add(x: Floats, factor: float, slope: Floats, out: Floats) -> None:
    for i in range(x.size):
        out.flat[i] = x.flat[i] + factor * slope.flat[i]
