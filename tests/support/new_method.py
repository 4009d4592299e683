"""All that a new fixed-factor method needs, beside its line in the registry."""

import numpy as np

from ensloc.core.arrays import ratio
from ensloc.methods.method import Localization, Method, NeedsSums


def fit(sums):
    """α = √(ΣrR / Σr²), which localizes less than the EOL."""
    return Localization(np.sqrt(np.maximum(ratio(sums.sum_r_ref, sums.sum_r2), 0)))


ROOT = Method("ROOT", "the square root of the EOL", NeedsSums(fit))
