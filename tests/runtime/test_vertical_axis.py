import numpy as np

from ensloc.core.vertical import PRESSURE
from ensloc.runtime.page.vertical_axis import VerticalAxis
from support.heights import HEIGHT


def test_many_pressure_levels_get_round_ticks_from_the_ground_up():
    axis = VerticalAxis(PRESSURE.levels(np.geomspace(190, 990, 40)))
    assert (axis.title, axis.scale) == ("Pressure (hPa)", "log")
    assert axis.ticks == [850, 700, 500, 400, 300, 200]
    assert abs(axis.levels.values[axis.landmark_level("middle")] - 500) < 12


def test_another_coordinate_gets_its_own_words_and_direction():
    data = VerticalAxis(HEIGHT.levels([5000, 0, 10, 1000])).page_data()
    assert (data["title"], data["scale"], data["direction"]) == ("Height (m)", "linear", 1)
    assert data["upwards"] == [1, 2, 3, 0]
    assert data["ticks"] == data["tickHeights"] == [0, 1000, 5000]
