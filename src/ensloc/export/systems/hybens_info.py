"""GSI's file of lengths and weights by level, from the surface up.

Follows GSI b0e3cba: ``hybens_localization_setup`` and ``init_sf_xy`` in
hybrid_ensemble_isotropic.F90, and enkf/read_locinfo.f90. EnVar reads a line as
(F8.1,3x,F8.3,F8.4,3x,F8.4) and the EnKF as (F8.1,3x,F5.1,2(3x,F8.4)), and ours suit both.
"""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.export.header import ExportHeader

FILE_NAME = "hybens_info"
ENKF_FILE_NAME = "hybens_info.enkf"

_VERTICAL_COLUMNS = 5


class HybensInfo(NamedTuple):
    """The lengths are ``[block, level]``, with a block for each of ``naensloc``."""

    km: Floats
    vertical: Floats  # negative in ln p, and positive in levels
    static_weight: Floats | float = 0.0  # without weights, their columns must still be there
    ensemble_weight: Floats | float = 1.0

    def text(self, header: ExportHeader) -> str:
        """The header shares the first line: with several blocks, EnVar reads on to the end."""
        return f"{self.km.shape[1]:4d}  # {header.one_line}\n" + "".join(self._rows())

    def as_read(self) -> "HybensInfo":
        """With the values that GSI finds in the text."""
        table = np.array([row.replace("?", "nan").split() for row in self._rows()], float)
        km, vertical, static_weight, ensemble_weight = table.T.reshape(4, *self.km.shape)
        return HybensInfo(km, vertical, static_weight[0], ensemble_weight[0])

    def _rows(self) -> list[str]:
        weights = np.broadcast_arrays(self.static_weight, self.ensemble_weight, self.km[0])[:2]
        rows = []
        for km, vertical in zip(self.km, self.vertical, strict=True):
            columns = zip(_horizontal_entries(km), vertical, *weights, strict=True)
            rows += [
                f"{horizontal:>8}   {_vertical_entry(length)}   {static:8.4f}   {ensemble:8.4f}\n"
                for horizontal, length, static, ensemble in columns
            ]
        return rows


def _horizontal_entries(km: Floats) -> list[str]:
    """A length that comes back after another one is made 0.1 km shorter.

    The global GSI takes a length that it has seen before for that of the level just below.
    """
    entries: list[str] = []
    for entry, run in groupby("?" if np.isnan(value) else f"{value:.1f}" for value in km):
        unused = entry
        while unused in entries and unused not in ("?", "0.1"):
            unused = f"{float(unused) - 0.1:.1f}"
        entries += [unused] * len(list(run))
    return entries


def _vertical_entry(length: float) -> str:
    """With as many digits as fit in the columns that both readers see."""
    if length == 0:
        return "0.000"
    size = min(max(abs(length), 0.001), 99.9 if length < 0 else 999.9)
    signed = np.copysign(size, length)
    candidates = (f"{signed:.{digits}f}".replace("-0.", "-.") for digits in (3, 2, 1))
    return next(text for text in candidates if len(text) == _VERTICAL_COLUMNS)
