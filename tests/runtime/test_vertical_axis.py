import numpy as np

from ensloc.core.vertical import DEPTH, HEIGHT, LEVELS_DOWNWARDS, PRESSURE
from ensloc.runtime.page.vertical_axis import VerticalAxis


def test_many_pressure_levels_get_round_ticks_from_the_ground_up():
    axis = VerticalAxis(PRESSURE.levels(np.geomspace(190, 990, 40)))
    assert (axis.title, axis.scale) == ("Pressure (hPa)", "log")
    assert axis.ticks == [850, 700, 500, 400, 300, 200]
    assert abs(axis.levels.values[axis.landmark_level("middle")] - 500) < 12


def test_another_coordinate_gets_its_own_words_and_direction():
    data = VerticalAxis(HEIGHT.levels([5000, 0, 10, 1000])).page_data()
    assert (data["title"], data["scale"], data["direction"]) == ("Height (m)", "linear", 1)
    assert data["upwards"] == [1, 2, 3, 0]
    assert data["ticks"] == data["tickPlaces"] == [0, 1000, 5000]


def test_a_deep_ocean_gets_a_logarithmic_axis_with_the_surface_on_top():
    axis = VerticalAxis(DEPTH.levels(np.geomspace(1, 5900, 75)))
    assert (axis.title, axis.scale) == ("Depth (m)", "log")
    assert axis.ticks == [5000, 2000, 1000, 500, 200, 100, 50, 20, 10, 5, 2, 1]
    assert axis.limits[0] > 5900 > 1 > axis.limits[1] > 0
    assert axis.landmark_level("near_ground") < axis.landmark_level("high")
    assert axis.landmark_heading("high") == "Deeper down"


def test_many_heights_or_model_levels_get_round_ticks():
    heights = VerticalAxis(HEIGHT.levels(np.linspace(0, 21000, 40)))
    assert heights.ticks == [0, 5000, 10000, 15000, 20000]
    assert heights.limits[0] < 0
    numbers = VerticalAxis(LEVELS_DOWNWARDS.levels(np.arange(1, 66)))
    assert (numbers.title, numbers.ticks) == ("Model level", [60, 50, 40, 30, 20, 10])
    assert numbers.landmark_in_words("middle") == "level 33"
