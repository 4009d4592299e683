import subprocess
import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest

from ensloc.twin.settings.fingerprint import fingerprint

SCRIPT = """
from dataclasses import dataclass
import numpy as np
import ensloc
from ensloc.twin.settings.fingerprint import fingerprint

@dataclass
class Helper:
    weights: object

class Base:
    def forecast(self, states):
        return states * RATE if "a" in {"a", "b", "c"} else None

class Model(Base):
    grid = ensloc.Ring(SIZE)

    def __init__(self):
        super().__init__()
        self.helper, self.itself = Helper(np.full(3, WEIGHT)), self

print(fingerprint(Model())["digest"])
"""


def digest(rate="2", size="40", weight="1.0"):
    script = SCRIPT.replace("RATE", rate).replace("SIZE", size).replace("WEIGHT", weight)
    return subprocess.check_output([sys.executable, "-c", script], text=True)


@pytest.mark.slow
def test_a_script_s_model_is_the_same_in_each_process_until_it_is_changed():
    first = digest()
    assert digest() == first
    assert first not in (digest(rate="3"), digest(size="41"), digest(weight="2.0"))


def test_slots_and_closures_count():
    @dataclass(slots=True)
    class Slim:
        forcing: float

    def closing(rate):
        return SimpleNamespace(forecast=lambda states: rate * states, stations=np.arange(3))

    for make in (Slim, closing):
        assert fingerprint(make(7)) == fingerprint(make(7)) != fingerprint(make(8))
