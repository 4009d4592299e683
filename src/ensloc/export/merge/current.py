"""The setting that the user's file has, to draft ``analysis.current`` from."""

from pathlib import Path
from textwrap import wrap

import numpy as np

from ensloc.core.errors import InputError
from ensloc.core.separation import EARTH_RADIUS
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.rules import rules_for
from ensloc.export.merge.source import read_source
from ensloc.export.text import number, quoted

MOST_SCALE_HEIGHTS = 20  # of a vertical half-width that ``current`` may have

_WIDTH = 90


def current_lines(file: Path, system: str, coordinate: VerticalCoordinate) -> list[str]:
    """The key ``current`` as lines of YAML, after comments on where it comes from."""
    rules = rules_for(system)
    setting, remarks = rules.current(rules.read(read_source(file)), coordinate)
    horizontal = setting.horizontal_half_width
    vertical = setting.vertical_half_width
    if not (horizontal > 0 and vertical > 0):
        raise InputError(f"{file} has a length that is not positive. Mend it.")
    if horizontal > 2 * np.pi * EARTH_RADIUS:
        return [f"# {quoted(file.name)} has no horizontal taper, so the row RAW stands for it."]
    keys = f"horizontal_half_width: {number(horizontal)}"
    units = "km"
    if vertical <= MOST_SCALE_HEIGHTS * coordinate.scale_height:
        keys += f", vertical_half_width: {number(vertical)}"
        units += f" and {coordinate.distance_name}"
    elif np.isfinite(vertical):
        remarks.append(
            f"A vertical half-width of {vertical:.3g} localizes nothing, and is left out."
        )
    if setting.with_sec:
        keys += ", sampling_error_correction: true"
    comments = [f"From {quoted(file.name)}, as Gaspari-Cohn half-widths in {units}."]
    comments += wrap(" ".join(remarks), _WIDTH)
    return [*(f"# {comment}" for comment in comments), f"current: {{{keys}}}"]
