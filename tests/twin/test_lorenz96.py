import numpy as np
from scipy.integrate import solve_ivp

from ensloc.twin.models.lorenz96 import Lorenz96


def test_lorenz96_against_another_integrator():
    model = Lorenz96(forcing=7.0, step=0.005, steps=40)
    start = Lorenz96().start(np.random.default_rng(0))

    def tendency(_, x):
        return (np.roll(x, -1) - np.roll(x, 2)) * np.roll(x, 1) - x + 7

    expected = solve_ivp(tendency, (0, 0.2), start, rtol=1e-11, atol=1e-11).y[:, -1]
    np.testing.assert_allclose(model.forecast(np.tile(start, (3, 1))), [expected] * 3, atol=1e-5)
