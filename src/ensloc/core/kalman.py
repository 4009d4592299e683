"""The Kalman update of one observed quantity, which every serial ensemble filter starts from."""

import numpy as np

from ensloc.core.arrays import inlined


@inlined
def adjustment(prior_variance: float, error_variance: float) -> tuple[float, float]:
    """The EAKF's update in observation space (Anderson 2003), as a gain and a contraction.

    The prior of the observed quantity has the mean ȳp and the variance σp². The observation yo has
    the error variance σo². The product of the two Gaussians is the posterior:

        σu² = 1 / (1/σp² + 1/σo²)
        ȳu  = σu² (ȳp/σp² + yo/σo²) = ȳp + gain × (yo − ȳp),    gain = σp² / (σp² + σo²)

    The members are shifted and contracted to have exactly that mean and variance:

        yu,i = ȳu + contraction × (yp,i − ȳp),    contraction = σu / σp = √(σo² / (σp² + σo²))
    """
    innovation_variance = prior_variance + error_variance
    gain = prior_variance / innovation_variance
    contraction = np.sqrt(error_variance / innovation_variance)
    return gain, contraction
