"""Check what was read for physical sense, whatever the layout.

The limits are wide: they are to catch wrong units and a wrong order, and no weather. Values whose
units do not say that they are a temperature or a humidity, as a toy model's, have no limits.
"""

from ensloc.core.arrays import Integers
from ensloc.core.errors import InputError
from ensloc.readers.inventory import Inventory
from ensloc.readers.options import ReadOptions
from ensloc.readers.plausibility.limits import (
    impossible_humidity,
    impossible_pressure,
    impossible_temperature,
)
from ensloc.readers.plausibility.ocean import ocean_implausibility
from ensloc.readers.plausibility.profile_shape import misplaced_troposphere, upside_down
from ensloc.readers.profiles import FirstColumns, read_profiles

_MEMBERS_TO_COMPARE = 4


class ImplausibleError(InputError):
    """What was read makes no physical sense."""

    is_worth_retrying = True  # since input.check_values is no key of a stage


def check_plausible(inventory: Inventory, positions: Integers, options: ReadOptions) -> None:
    """Refuse a cycle whose first member is no atmosphere or ocean, and no perturbation either."""
    if not options.check_values:
        return
    labels: list[str] = [label for label in ("T", "Q", "S") if label in inventory.variables]
    if not implausibility(read_profiles(inventory, positions, options, labels)):
        return
    # It takes several members to know perturbations.
    profiles = read_profiles(inventory, positions, options, labels, _MEMBERS_TO_COMPARE)
    if problem := implausibility(profiles):
        raise ImplausibleError(
            f"{inventory.path}: {problem}. If it is meant so, as in a toy model, "
            "set input.check_values: false."
        )


def implausibility(profiles: FirstColumns) -> str | None:
    """The first value that makes no sense, with its likely cause."""
    return (
        impossible_pressure(profiles)
        or impossible_temperature(profiles)
        or impossible_humidity(profiles)
        or upside_down(profiles)
        or misplaced_troposphere(profiles)
        or ocean_implausibility(profiles)
    )
