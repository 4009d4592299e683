"""Where a cycle's columns lie."""

import numpy as np

from ensloc.arrays import Floats
from ensloc.readers.header import open_contents
from ensloc.readers.inventory import Inventory
from ensloc.readers.options import Input


def locate_columns(inventory: Inventory, options: Input) -> dict[str, Floats]:
    """The ``latitude`` and ``longitude`` of each column in degrees, if the files give them."""
    with open_contents(inventory.sources[0].path, options) as contents:
        return {
            name: contents.arrange(values, inventory.grid.horizontal).ravel().astype(np.float64)
            for name, values in contents.location({}).items()
        }
