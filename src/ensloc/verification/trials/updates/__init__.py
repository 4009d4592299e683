"""The three ways in which DA systems update the mean. They differ in where the taper acts."""

from typing import Literal

from ensloc.verification.trials.localization import SystemTaper
from ensloc.verification.trials.updates.base import Update
from ensloc.verification.trials.updates.envar import EnVar
from ensloc.verification.trials.updates.getkf import Getkf
from ensloc.verification.trials.updates.letkf import Letkf
from ensloc.verification.trials.updates.serial import SerialFilter

UpdateName = Literal["envar", "serial", "letkf"]

UPDATES: dict[UpdateName, type[Update]] = {"envar": EnVar, "serial": SerialFilter, "letkf": Letkf}


def update_for(name: UpdateName, shape: SystemTaper) -> type[Update]:
    """An LETKF that builds its vertical taper on the model's levels has the gain form."""
    return Getkf if name == "letkf" and shape.level_filter is not None else UPDATES[name]
