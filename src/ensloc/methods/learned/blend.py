"""The ridge regression that fits from version 0.1.0 have between the analogues and the network.

New fits have none, because the network finds the same weights.
"""

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.methods.column_samples import Parameters
from ensloc.methods.learned.examples import Guesses


def predict(parameters: Parameters, r: Floats, guesses: Guesses) -> Floats:
    """What it adds to α r, as ``[ensemble, pair]``."""
    towards_column = guesses.by_column - r
    r_squared = r * r
    terms = [
        r,
        (1 - parameters["factor"]) * r,
        r * r_squared,
        guesses.independent - r,
        towards_column,
        towards_column * r_squared,
        towards_column * r * guesses.by_column,
    ]
    weighted = zip(parameters["blend"], terms, strict=True)
    return np.asarray(sum(weight * term for weight, term in weighted))
