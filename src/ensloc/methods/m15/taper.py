"""The fitted vertical localization as a factor on correlations: the method M15-FIT."""

from collections.abc import Sequence

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.methods.m15.fit import Profiles, fitted_localization
from ensloc.methods.method import Localization, Method, NeedsDiagnosis


def vertical_taper(variables: Sequence[Profiles], height: Floats) -> Localization:
    """Each variable's function at zero distance, without α, since variances are not scored.

    M15 diagnoses no cross-covariances, so a pair of variables takes the mean of their two tapers.
    """
    own = []
    for profiles in variables:
        root = np.sqrt(profiles.amplitude)
        own.append(
            ratio(fitted_localization(profiles, np.zeros(1), height)[0], np.outer(root, root))
        )
    tapers = np.array(own)
    return Localization((tapers[:, :, np.newaxis] + tapers.swapaxes(0, 1)) / 2)


M15_FIT = Method(
    "M15-FIT",
    "Gaspari–Cohn with the vertical lengths that M15 diagnoses",
    NeedsDiagnosis("m15", study_key="`m15: {}`"),
    needs_reference=False,
)
