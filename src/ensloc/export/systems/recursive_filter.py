"""The vertical localization of GSI's EnVar, as its recursive filter really is.

Follows GSI b0e3cba: ``init_rf_z`` and ``new_factorization_rf_z`` in hybrid_ensemble_isotropic.F90,
and ``stringop`` in raflib.f90. Away from the ends of a column of fine, even levels it is near a
Gaussian. It counts in levels, though, and differs much on uneven ones and near the ends.
"""

import numpy as np
from scipy.linalg import solve_triangular

from ensloc.core.arrays import Floats
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.level_filter import with_unit_variance

# With their conjugates, the roots of the series of exp(x/2) up to x⁴.
_ROOTS = (-3.4588884621354108 + 1.7779487522437312j, -0.54111153786458903 + 5.0095518087248694j)


def root_in_ln_p(positions: Floats, half_widths: Floats) -> Floats:
    """For a negative ``s_ens_v``. Each layer is taken to end half way to the next level."""
    in_layers = half_widths / HALF_WIDTH_PER_DALEY_LENGTH / np.abs(np.gradient(positions))
    return filter_root(np.minimum(in_layers, len(positions)))


def root_in_levels(positions: Floats, half_widths: Floats) -> Floats:
    """For a positive ``s_ens_v``. The positions are the levels' numbers, which may have gaps."""
    in_layers = half_widths / HALF_WIDTH_PER_DALEY_LENGTH / np.abs(np.gradient(positions))
    return filter_root(np.minimum(in_layers, longest_in_levels(len(positions))))


def longest_in_levels(count: int) -> float:
    """Beyond it the taper is 1 throughout, and the filter's factors lose their precision."""
    return 10.0 * count


def filter_root(lengths: Floats) -> Floats:
    """U = N L₁⁻ᵀ L₂⁻¹, for a Daley length in levels on each level from the surface up.

    D is minus the second difference, weighted by the product of each two neighbours' lengths.
    Lᵢ is the Cholesky factor of (I − D/rᵢ)(I − D/r̄ᵢ), and N gives U Uᵀ a unit diagonal.
    """
    identity = np.eye(len(lengths))
    difference = np.diff(identity, axis=0)
    diffusion = difference.T @ ((lengths[1:] * lengths[:-1])[:, np.newaxis] * difference)
    squared = diffusion @ diffusion
    first, second = (
        np.linalg.cholesky(identity - 2 * (1 / root).real * diffusion + squared / abs(root) ** 2)
        for root in _ROOTS
    )
    upwards = solve_triangular(second, identity, lower=True, check_finite=False)
    return with_unit_variance(solve_triangular(first.T, upwards, check_finite=False))
