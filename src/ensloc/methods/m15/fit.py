"""Fit a Gaspari–Cohn function with profiles r_h, r_v and α to a raw localization (appendix B)."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from ensloc.core.arrays import Booleans, Floats, Integers, compiled
from ensloc.methods.m15.paths import path_gradient, shortest_paths
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH, gaspari_cohn

_SMOOTHING = 0.005  # enough to keep noise out of a profile, and to cost a real peak a few percent
_BEYOND_THE_CLASSES = 10  # lengths stay within this factor of the least and largest separation
_AMPLITUDE_LIMITS = (1e-3, 1)
_AREA_PER_LENGTH = np.sqrt(np.pi / 2)  # under one side of a Gaussian

# The function as a table for compiled code, good to 1e-7, with zeros beyond its support.
_STEPS_PER_LENGTH = 1024
_TAPER = gaspari_cohn(np.arange(0, 4, 1 / _STEPS_PER_LENGTH), HALF_WIDTH_PER_DALEY_LENGTH)


class Profiles(NamedTuple):
    """One value per level, and NaN where there is none."""

    horizontal: Floats  # r_h, in km
    vertical: Floats  # r_v, in the units of the levels' positions
    amplitude: Floats  # α, the localization at zero separation


def fitted_localization(profiles: Profiles, distance: Floats, positions: Floats) -> Floats:
    """√(αi αj) times Gaspari–Cohn of the shortest path, as ``[class, level, level]``.

    ``distance`` is each class's, in km. The levels' ``positions`` may be in any order.
    """
    fitted = np.full((len(distance), len(positions), len(positions)), np.nan)
    known = _ascending(positions, np.isfinite(profiles.amplitude))
    if not known.size:
        return fitted
    horizontal, vertical, amplitude = np.array(profiles)[:, known].copy()
    length, _ = shortest_paths(distance, positions[known], horizontal, vertical)
    both_ways = (length + length.swapaxes(1, 2)) / 2
    taper = gaspari_cohn(both_ways, HALF_WIDTH_PER_DALEY_LENGTH)
    fitted[:, known[:, np.newaxis], known] = taper * np.sqrt(np.outer(amplitude, amplitude))
    return fitted


def fit_profiles(raw: Floats, weight: Floats, distance: Floats, positions: Floats) -> Profiles:
    """Minimise Σ weight (fitted − raw)², with a penalty on the profiles' curvature (Eq. B.1).

    ``raw`` and ``weight`` are ``[class, level, level]``; ``distance`` and ``positions`` are as for
    ``fitted_localization``. A level without a raw localization at zero separation is left out.
    """
    values = np.full((len(Profiles._fields), len(positions)), np.nan)
    known = _ascending(positions, np.diagonal(raw[0]) > 0)
    if known.size:
        raw = raw[:, known][:, :, known]
        weight = weight[:, known][:, :, known]
        values[:, known] = ProfileCost(raw, weight, distance, positions[known]).minimum()
    profiles = Profiles(*values)
    if known.size == 1:
        profiles.vertical[:] = np.nan  # one level has no vertical length
    return profiles


class ProfileCost:
    """Eq. B.1 as a function of the logarithms of the profiles on the control levels.

    Those are every second level and the last, and the profiles are linear between them.
    """

    def __init__(self, raw: Floats, weight: Floats, distance: Floats, positions: Floats) -> None:
        self._raw = np.ascontiguousarray(np.nan_to_num(raw))
        self._distance = distance
        self._positions = positions

        levels = len(positions)
        controls = positions[np.unique([*range(0, levels, 2), levels - 1])]
        identity = np.eye(len(controls))
        self._to_levels = np.array([np.interp(positions, controls, row) for row in identity])
        # The straight line between each inner control level's two neighbours.
        share = np.diff(controls)[1:] / (controls[2:] - controls[:-2])
        self._to_line = identity[:, :-2] * share + identity[:, 2:] * (1 - share)

        # Relative to the signal per control level, so that the penalty weighs alike for any α.
        weight = np.where(np.isnan(raw), 0, weight)
        signal = np.sum(weight * self._raw**2)
        self._weight = np.ascontiguousarray(weight * len(controls) / signal)
        # The more levels the function spans, the less it can tell of any one of them.
        levels_spanned = np.sum(self._raw[0] ** 2) / np.trace(self._raw[0] ** 2)
        self._smoothing = _SMOOTHING * levels_spanned**2

    def __call__(self, logarithms: Floats) -> tuple[float, Floats]:
        """The cost and its gradient."""
        control = np.exp(logarithms).reshape(len(Profiles._fields), -1)
        horizontal, vertical, amplitude = control @ self._to_levels
        plane = (self._distance, self._positions, horizontal, vertical)
        length, moves = shortest_paths(*plane)
        error, by_length, by_amplitude = _squared_error(length, amplitude, self._raw, self._weight)
        by_horizontal, by_vertical = path_gradient(by_length, moves, *plane)
        gradient = np.array([by_horizontal, by_vertical, by_amplitude]) @ self._to_levels.T

        inner = control[:, 1:-1]
        line = control @ self._to_line
        curvature = 2 * (inner - line) / (inner + line)
        penalty = self._smoothing * np.sum(curvature**2)
        by_curvature = 8 * self._smoothing * curvature / (inner + line) ** 2
        gradient[:, 1:-1] += by_curvature * line
        gradient -= (by_curvature * inner) @ self._to_line.T
        return error + penalty, (gradient * control).ravel()

    def minimum(self) -> Floats:
        """The best profiles, as ``[profile, level]``."""
        controls = len(self._to_levels)
        horizontal_limits = _length_limits(self._distance)
        vertical_limits = _length_limits(self._positions)
        limits = [horizontal_limits, vertical_limits, _AMPLITUDE_LIMITS]
        lowest, highest = np.log(np.repeat(limits, controls, axis=0)).T
        start = np.clip(np.log(self._first_guess()).ravel(), lowest, highest)

        bounds = Bounds(lowest, highest)
        options: Any = {"maxiter": 500, "ftol": 1e-9, "maxcor": 20}
        best = minimize(self, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return np.asarray(np.exp(best.x).reshape(-1, controls) @ self._to_levels)

    def _first_guess(self) -> Floats:
        """From the area under each level's raw localization, as if that were Gaussian."""
        amplitude = np.diagonal(self._raw[0])
        shape = np.minimum(self._raw / np.sqrt(np.outer(amplitude, amplitude)), 1)
        on_one_level = np.diagonal(shape, axis1=1, axis2=2)
        horizontal_area = np.trapezoid(on_one_level, self._distance, axis=0)
        vertical_area = np.ones(1)
        if len(amplitude) > 1:
            # No less than the level spacing, since beyond its support the taper has no gradient.
            one_side = np.trapezoid(shape[0], self._positions) / 2
            vertical_area = np.maximum(one_side, np.gradient(self._positions))
        horizontal = horizontal_area / _AREA_PER_LENGTH
        vertical = vertical_area / _AREA_PER_LENGTH
        guess = np.array([horizontal, vertical, amplitude])
        return np.asarray(guess @ self._to_levels.T / self._to_levels.sum(axis=1))


def _ascending(positions: Floats, is_known: Booleans) -> Integers:
    """The indices of the known levels, by ascending position."""
    order = np.argsort(positions)
    return order[is_known[order]]


def _length_limits(axis: Floats) -> tuple[float, float]:
    """The shortest and the longest length that these ascending places can tell."""
    if len(axis) == 1:
        return 1, 1
    shortest = float(np.diff(axis).min()) / _BEYOND_THE_CLASSES
    longest = float(np.ptp(axis)) * _BEYOND_THE_CLASSES
    return shortest, longest


@compiled
def _squared_error(
    length: Floats, amplitude: Floats, raw: Floats, weight: Floats
) -> tuple[float, Floats, Floats]:
    """Σ weight (fitted − raw)², and its gradients by the paths' lengths and by α."""
    total = 0.0
    by_length = np.zeros(length.shape)
    by_amplitude = np.zeros(len(amplitude))
    root = np.sqrt(amplitude)
    for k in range(len(length)):
        for i in range(len(root)):
            for j in range(i + 1):
                # The two directions differ a little, where the classes are unevenly spaced.
                both_ways = (length[k, i, j] + length[k, j, i]) / 2
                place = min(both_ways * _STEPS_PER_LENGTH, len(_TAPER) - 2)
                below = int(place)
                slope = _TAPER[below + 1] - _TAPER[below]
                peak = root[i] * root[j]
                fitted = peak * (_TAPER[below] + (place - below) * slope)

                error = fitted - raw[k, i, j]
                orders = 1 if i == j else 2  # in which the two levels occur
                weighted_error = orders * weight[k, i, j] * error
                total += weighted_error * error
                by_length[k, i, j] += weighted_error * peak * slope * _STEPS_PER_LENGTH
                by_length[k, j, i] += weighted_error * peak * slope * _STEPS_PER_LENGTH
                by_amplitude[i] += weighted_error * fitted
                by_amplitude[j] += weighted_error * fitted
    return total, by_length, by_amplitude / amplitude
