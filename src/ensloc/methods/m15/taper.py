"""The fitted vertical localization as a factor on correlations: the method M15-FIT."""

from collections.abc import Sequence

import numpy as np

from ensloc.core.arrays import Floats, ratio
from ensloc.methods.m15.fit import Profiles, fitted_localization
from ensloc.methods.method import Localization, Method, NeedsDiagnosis


def vertical_taper(variables: Sequence[Profiles], positions: Floats) -> Localization:
    """Gaspari–Cohn of the distance between two levels, measured in the diagnosed lengths.

    This is each variable's fitted function at zero horizontal distance. It is divided by
    √(αi αj), since variances are not scored. M15 diagnoses no cross-covariances, so a pair of
    variables takes the mean of their two tapers. A level that is not diagnosed is NaN.
    """
    tapers = np.array([_taper(profiles, positions) for profiles in variables])
    return Localization((tapers[:, :, np.newaxis] + tapers.swapaxes(0, 1)) / 2)


def _taper(profiles: Profiles, positions: Floats) -> Floats:
    in_column = fitted_localization(profiles, np.zeros(1), positions)[0]
    root = np.sqrt(profiles.amplitude)
    return ratio(in_column, np.outer(root, root))


M15_FIT = Method(
    "M15-FIT",
    "Gaspari–Cohn with the vertical lengths that M15 diagnoses",
    NeedsDiagnosis("m15", study_key="`m15: {}`"),
    needs_reference=False,
)
