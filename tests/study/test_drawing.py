import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from ensloc.core.vertical import DEPTH, HEIGHT, PRESSURE
from ensloc.study.report.drawing import draw_factors


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("coordinate", [PRESSURE, HEIGHT, DEPTH])
@pytest.mark.parametrize("spreads", [None, np.full((1, 1), 0.1)])
def test_a_single_level_is_drawn_without_a_warning(coordinate, spreads):
    axes = Figure().add_subplot()
    draw_factors(axes, coordinate.levels([600]), ["T"], 0, np.ones((1, 1)), spreads)
    axes.figure.savefig(io.BytesIO(), format="png")
    assert min(axes.get_ylim()) < 600 < max(axes.get_ylim())
    assert list(axes.get_yticks()) == [600]
