"""DART's obs impact table: a factor on the taper for each observation type and quantity.

Follows ``read_impact_table`` in obs_impact_mod.f90 and ``cov_and_impact_factors`` in
assim_tools_mod.f90. A pair that the table lacks has a factor of 1.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ensloc.core.arrays import Booleans, Floats
from ensloc.core.errors import listed
from ensloc.export.systems.dart.models import DartModel
from ensloc.export.systems.dart.names import DartNames

IMPACT_TABLE = "obs_impact_table.txt"

Impacts = dict[tuple[str, str], float]  # by observation type and quantity

# They are in hydrostatic balance with the temperature, which other factors would upset.
_MASS_FIELDS = (
    "QTY_GEOPOTENTIAL_HEIGHT",
    "QTY_PRESSURE",
    "QTY_SURFACE_PRESSURE",
    "QTY_DENSITY",
    "QTY_EXNER_FUNCTION",
    "QTY_SEA_SURFACE_HEIGHT",
    "QTY_SEA_SURFACE_PRESSURE",
    "QTY_LAYER_THICKNESS",
)
_TEMPERATURE = "T"


@dataclass(frozen=True)
class ImpactTable:
    names: Mapping[str, DartNames]  # by the study's labels
    model: DartModel

    @property
    def is_applied(self) -> Booleans:
        """``[observed, updated]``: whether DART can give this pair of variables a factor."""
        has_type = [bool(names.observation_types) for names in self.names.values()]
        has_quantity = [self._is_in_state(names) for names in self.names.values()]
        return np.outer(has_type, has_quantity) & ~np.eye(len(self.names), dtype=bool)

    def as_applied(self, factors: Floats) -> Floats:
        """``[observed, updated]``, as DART reads them from the table."""
        return np.round(np.where(self.is_applied, factors, 1), 6)

    def impacts(self, factors: Floats) -> Impacts:
        """From ``[observed, updated]``. Empty if they are all 1, so that the table can stay off."""
        factors = self.as_applied(factors)
        if (factors == 1).all():
            return {}
        impacts = {}
        for observed, names in enumerate(self.names.values()):
            by_quantity = self._row(factors[observed], self.is_applied[observed])
            for observation_type in names.observation_types:
                for quantity, factor in by_quantity.items():
                    impacts[observation_type, quantity] = factor
        return impacts

    def notes(self, impacts: Impacts) -> list[str]:
        notes = []
        for label, names in self.names.items():
            if not names.observation_types:
                notes.append(
                    f"No observation type is known for {label}, so its observations keep impact "
                    f"factors of 1. --name {label}=TYPE names one."
                )
            if not self._is_in_state(names):
                notes.append(
                    f"No quantity of the state is known for {label}, so it is updated with impact "
                    f"factors of 1. --name {label}=QTY_NAME names one."
                )
        if not impacts:
            return notes
        if self.model.observation_types is None:
            notes.append(
                "The impact table names the usual observation types. --merge input.nml gives it "
                "yours, and so does --name LABEL=TYPE,TYPE."
            )
        if self._mass_fields:
            notes.append(f"T's factors also hold for {listed(self._mass_fields)}.")
        if self._other_fields:
            notes.append(
                f"For {listed(self._other_fields)}, which the study lacks, an observation has the "
                "mean of its factors on the other variables."
            )
        notes.append("DART stops at an identity observation while adjust_obs_impact is on.")
        return notes

    def _is_in_state(self, names: DartNames) -> bool:
        if not self.model.quantities:
            return bool(names.quantities)
        return any(quantity in self.model.quantities for quantity in names.quantities)

    def _row(self, factors: Floats, is_applied: Booleans) -> dict[str, float]:
        row: dict[str, float] = {}
        for factor, (label, names) in zip(factors.tolist(), self.names.items(), strict=True):
            row |= dict.fromkeys(names.quantities, factor)
            if label == _TEMPERATURE:
                row |= dict.fromkeys(self._mass_fields, factor)
        if is_applied.any():
            row |= dict.fromkeys(self._other_fields, float(factors[is_applied].mean()))
        return row

    @property
    def _undiagnosed(self) -> list[str]:
        named = [quantity for names in self.names.values() for quantity in names.quantities]
        return [quantity for quantity in self.model.quantities if quantity not in named]

    @property
    def _mass_fields(self) -> list[str]:
        if _TEMPERATURE not in self.names:
            return []
        return [quantity for quantity in self._undiagnosed if quantity in _MASS_FIELDS]

    @property
    def _other_fields(self) -> list[str]:
        return [quantity for quantity in self._undiagnosed if quantity not in self._mass_fields]


def table_text(impacts: Impacts) -> str:
    """It has no header, because DART stops at a comment or an empty line."""
    return "".join(
        f"{observation_type:32} {quantity:32} {factor:.6f}\n"
        for (observation_type, quantity), factor in impacts.items()
    )


def impacts_in(text: str) -> Impacts:
    """A ``ValueError`` has the number of a line that DART could not read."""
    impacts = {}
    for number, line in enumerate(text.rstrip().splitlines(), start=1):
        try:
            observation_type, quantity, factor = line.upper().replace(",", " ").split()[:3]
            impacts[observation_type, quantity] = float(factor.replace("D", "E"))
        except ValueError:
            raise ValueError(number) from None
    return impacts
