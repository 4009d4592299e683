"""The setting that the user's file has, to draft ``analysis.current`` from."""

from pathlib import Path
from textwrap import wrap

import numpy as np

from ensloc.core.errors import InputError
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.rules import rules_for
from ensloc.export.merge.source import read_source
from ensloc.export.text import number, quoted

_WIDTH = 90


def current_lines(file: Path, system: str, coordinate: VerticalCoordinate) -> list[str]:
    """The key ``current`` as lines of YAML, after comments on where it comes from."""
    rules = rules_for(system)
    setting, remarks = rules.current(rules.read(read_source(file)), coordinate)
    if not 0 < setting.horizontal_half_width < np.inf or not setting.vertical_half_width > 0:
        raise InputError(
            f"{file} has a length that is not positive. Mend it, or leave out --merge."
        )
    keys = f"horizontal_half_width: {number(setting.horizontal_half_width)}"
    units = "km"
    if np.isfinite(setting.vertical_half_width):
        keys += f", vertical_half_width: {number(setting.vertical_half_width)}"
        units += f" and {coordinate.distance_name}"
    comments = [f"From {quoted(file.name)}, as Gaspari-Cohn half-widths in {units}."]
    comments += wrap(" ".join(remarks), _WIDTH)
    return [*(f"# {comment}" for comment in comments), f"current: {{{keys}}}"]
