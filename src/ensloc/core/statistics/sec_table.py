"""The sampling error correction of Anderson (2012), for any ensemble size.

DART tabulates it by Monte Carlo. The same expectations are integrated here from the Wishart
density, so the table has no noise and needs no seed.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats

BINS = 200
_NODES_PER_BIN = 4
_NODES_PER_SIDE = 64


class SecTable(NamedTuple):
    """The correction for each bin of the sample correlation r, from −1 to 1."""

    centres: Floats
    true_mean: Floats  # DART's `true_corr_mean`: the mean true correlation ρ of such samples
    alpha: Floats  # DART's `alpha`: the factor that makes the regression's error least
    share: Floats  # of all samples, that fall into the bin


@cache
def sec_table(size: int) -> SecTable:
    """Tabulate the correction for samples of ``size`` members, at least 4.

    The true correlation ρ is uniform on [−1, 1] beforehand. With q = ρ s₂/s₁ for the sample's
    standard deviations s₁ and s₂, and means over the samples in a bin,

        α = β / (1 + β),  β = mean(q)² / (var(q) (1 + 1/size)).
    """
    centres = (np.arange(BINS) + 0.5) * 2 / BINS - 1
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_PER_BIN)
    # The table is symmetric about r = 0, so only the upper half is integrated.
    integrals = []
    for centre in centres[BINS // 2 :]:
        at_nodes = [_moments(r, size) for r in centre + nodes / BINS]
        integrals.append(weights @ at_nodes)
    mass, of_rho, of_q, of_q2 = np.transpose(integrals)

    true_mean = of_rho / mass
    mean_q = of_q / mass
    variance_q = of_q2 / mass - mean_q**2
    beta = mean_q**2 / (variance_q * (1 + 1 / size))
    alpha = beta / (1 + beta)
    return SecTable(
        centres,
        np.r_[-true_mean[::-1], true_mean],
        np.r_[alpha[::-1], alpha],
        np.r_[mass[::-1], mass] / (2 * mass.sum()),
    )


def sec_corrected(correlation: Floats, size: int) -> Floats:
    """Correct sample correlations r of ``size`` members, to α(r) times the mean true correlation.

    The table is interpolated linearly. The mean true correlation is kept between 0 and r, so the
    correction neither enlarges r nor changes its sign.
    """
    table = sec_table(size)
    knots = np.r_[-1, table.centres, 1]
    true_mean = np.interp(correlation, knots, np.r_[-1, table.true_mean, 1])
    alpha = np.interp(correlation, knots, np.r_[1, table.alpha, 1])
    limited = np.clip(true_mean, np.minimum(correlation, 0), np.maximum(correlation, 0))
    return np.asarray(alpha * limited)


def _moments(r: float, size: int) -> list[float]:
    """Integrals of 1, ρ, q and q² over ρ and s₂/s₁ at a given r, with q = ρ s₂/s₁.

    With r = tanh z, ρ = tanh(z + d), s₂/s₁ = exp u and ν = size − 1, the density is

        cosh³z / cosh²(z + d) · [cosh d + 2 sinh²(u/2) cosh z cosh(z + d)]^−ν.

    Putting sinh(u/2) = k sinh(v/2) turns the bracket into cosh d cosh v, so one even grid in d
    and v fits every r, and the trapezoid rule converges exponentially.
    """
    freedom = size - 1
    reach = np.arccosh(1e10 ** (1 / (freedom - 2)))  # where the integrand of q² has died away
    v = np.linspace(-reach, reach, 2 * _NODES_PER_SIDE + 1)
    d = v[:, np.newaxis]
    z = np.arctanh(r)
    k = np.sqrt(np.cosh(d) / (np.cosh(z) * np.cosh(z + d)))
    cosh_u = 1 + 2 * (k * np.sinh(v / 2)) ** 2
    du_dv = k * np.cosh(v / 2) / np.sqrt((cosh_u + 1) / 2)
    decay = np.cosh(v) ** -freedom
    density = np.cosh(z) ** 3 / np.cosh(z + d) ** 2 * decay[:, np.newaxis] * decay * du_dv
    rho = np.tanh(z + d)
    # The density is even in u, so exp u averages to cosh u, and exp 2u to cosh 2u.
    integrands = (1, rho, rho * cosh_u, rho**2 * (2 * cosh_u**2 - 1))
    return [float(np.sum(density * integrand)) for integrand in integrands]
