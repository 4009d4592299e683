"""The model of Lorenz (1996), with the classical fourth-order Runge–Kutta scheme."""

from dataclasses import dataclass

import numpy as np

from ensloc.core.arrays import Floats, compiled, inlined
from ensloc.twin.grids import Ring

_SPIN_UP_TIME = 50

# After the first: how far into the step each stage takes its tendency, and that tendency's weight.
_LATER_STAGES = ((1 / 2, 1 / 3), (1 / 2, 1 / 3), (1.0, 1 / 6))


@dataclass(frozen=True)
class Lorenz96:
    """dx_j/dt = (x_{j+1} − x_{j−2}) x_{j−1} − x_j + F, on a ring."""

    size: int = 40
    forcing: float = 8.0  # F
    step: float = 0.05  # in the model's time, in which 0.05 is like 6 hours
    steps: int = 1  # per cycle

    @property
    def grid(self) -> Ring:
        return Ring(self.size)

    def start(self, random: np.random.Generator) -> Floats:
        noise = random.normal(size=(1, self.size))
        steps = round(_SPIN_UP_TIME / self.step)
        return np.asarray(_integrate(noise, self.forcing, self.step, steps)[0])

    def forecast(self, states: Floats) -> Floats:
        return _integrate(states, self.forcing, self.step, self.steps)


@compiled
def _integrate(states: Floats, forcing: float, step: float, steps: int) -> Floats:
    x = states.T.copy()  # [point, member], so that the loops over the members are vectorised
    x_stage = np.empty_like(x)
    x_next = np.empty_like(x)
    tendency = np.empty_like(x)
    for _ in range(steps):
        _tendency(x, forcing, tendency)
        _euler_step(x, step / 6, tendency, x_next)
        for fraction, weight in _LATER_STAGES:
            _euler_step(x, fraction * step, tendency, x_stage)
            _tendency(x_stage, forcing, tendency)
            _euler_step(x_next, weight * step, tendency, x_next)
        x, x_next = x_next, x
    return x.T.copy()


@inlined
def _tendency(x: Floats, forcing: float, out: Floats) -> None:
    for j in range(len(x)):
        ahead = x[(j + 1) % len(x)]
        behind = x[j - 1]
        two_behind = x[j - 2]
        for member in range(x.shape[1]):
            advection = (ahead[member] - two_behind[member]) * behind[member]
            out[j, member] = advection - x[j, member] + forcing


@inlined
def _euler_step(x: Floats, time: float, tendency: Floats, out: Floats) -> None:
    for index in range(x.size):
        out.flat[index] = x.flat[index] + time * tendency.flat[index]
