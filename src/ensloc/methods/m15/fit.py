"""Fit a Gaspari–Cohn function with profiles r_h, r_v and α to a raw localization (appendix B)."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize

from ensloc.core.arrays import Booleans, Floats, Integers, compiled
from ensloc.methods.m15.paths import path_gradient, shortest_paths
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH, gaspari_cohn

_SMOOTHING = 0.005  # enough to keep noise out of a profile, and to cost a real peak a few percent
_BEYOND_THE_CLASSES = 10  # lengths stay within this factor of the least and largest separation
_SMALLEST_AMPLITUDE = 1e-3

# The function as a table for compiled code, good to 1e-7, with zeros beyond its support.
_STEPS_PER_LENGTH = 1024
_TAPER = gaspari_cohn(np.arange(0, 4, 1 / _STEPS_PER_LENGTH), HALF_WIDTH_PER_DALEY_LENGTH)


class Profiles(NamedTuple):
    """One value per level, and NaN where there is none."""

    horizontal: Floats  # km
    vertical: Floats  # ln p
    amplitude: Floats  # α, the localization at zero separation


def fitted_localization(profiles: Profiles, distance: Floats, height: Floats) -> Floats:
    """The function that the profiles describe. ``height`` is ln p, in any order."""
    fitted = np.full((len(distance), len(height), len(height)), np.nan)
    known = _in_order(height, np.isfinite(profiles.amplitude))
    if known.size:
        horizontal, vertical, amplitude = np.array(profiles)[:, known].copy()
        length, _ = shortest_paths(distance, height[known], horizontal, vertical)
        taper = gaspari_cohn((length + length.swapaxes(1, 2)) / 2, HALF_WIDTH_PER_DALEY_LENGTH)
        fitted[:, known[:, np.newaxis], known] = taper * np.sqrt(np.outer(amplitude, amplitude))
    return fitted


def fit_profiles(raw: Floats, weight: Floats, distance: Floats, height: Floats) -> Profiles:
    """Minimise Eq. B.1, over the levels that have a raw localization at zero separation."""
    profiles = np.full((3, len(height)), np.nan)
    known = _in_order(height, np.diagonal(raw[0]) > 0)
    if known.size:
        raw, weight = (each[:, known][:, :, known] for each in (raw, weight))
        profiles[:, known] = ProfileCost(raw, weight, distance, height[known]).minimum()
    if known.size == 1:
        profiles[1] = np.nan  # one level has no vertical length
    return Profiles(*profiles)


class ProfileCost:
    """Eq. B.1 as a function of the logarithms of the profiles on every second level."""

    def __init__(self, raw: Floats, weight: Floats, distance: Floats, height: Floats) -> None:
        self._raw = np.ascontiguousarray(np.nan_to_num(raw))
        self._distance, self._height = distance, height
        self._controls = np.unique([*range(0, len(height), 2), len(height) - 1])
        at, unit = height[self._controls], np.eye(len(self._controls))
        self._to_levels = np.array([np.interp(height, at, row) for row in unit])
        # The straight line between each inner control level's two neighbours.
        share = np.diff(at)[1:] / (at[2:] - at[:-2])
        self._to_line = unit[:, :-2] * share + unit[:, 2:] * (1 - share)
        weight = np.where(np.isnan(raw), 0, weight)
        # Relative to the signal per control level, so that the penalty weighs alike for any α.
        self._weight = np.ascontiguousarray(weight * len(at) / np.sum(weight * self._raw**2))
        # The more levels the function spans, the less it can tell of any one of them.
        span = np.sum(self._raw[0] ** 2) / np.trace(self._raw[0] ** 2)
        self._smoothing = _SMOOTHING * span**2

    def __call__(self, logarithms: Floats) -> tuple[float, Floats]:
        """The cost and its gradient."""
        control = np.exp(logarithms).reshape(3, -1)
        horizontal, vertical, amplitude = control @ self._to_levels
        plane = self._distance, self._height, horizontal, vertical
        length, move = shortest_paths(*plane)
        misfit, by_length, by_amplitude = _misfit(length, amplitude, self._raw, self._weight)
        by_profile = np.array([*path_gradient(by_length, move, *plane), by_amplitude])
        gradient = by_profile @ self._to_levels.T

        inner, line = control[:, 1:-1], control @ self._to_line
        curvature = 2 * (inner - line) / (inner + line)
        by_curvature = 8 * self._smoothing * curvature / (inner + line) ** 2
        gradient[:, 1:-1] += by_curvature * line
        gradient -= (by_curvature * inner) @ self._to_line.T
        return misfit + self._smoothing * np.sum(curvature**2), (gradient * control).ravel()

    def minimum(self) -> Floats:
        """``[profile, level]``."""
        limits = [_limits(self._distance), _limits(self._height), (_SMALLEST_AMPLITUDE, 1)]
        lowest, highest = np.log(np.repeat(limits, len(self._controls), axis=0)).T
        start = np.clip(np.log(self._first_guess()).ravel(), lowest, highest)
        options: Any = {"maxiter": 500, "ftol": 1e-9, "maxcor": 20}
        best = minimize(
            self,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(lowest, highest),
            options=options,
        )
        return np.asarray(np.exp(best.x).reshape(3, -1) @ self._to_levels)

    def _first_guess(self) -> Floats:
        """From the area under each level's raw localization, as if that were Gaussian."""
        amplitude = np.diagonal(self._raw[0])
        shape = np.minimum(self._raw / np.sqrt(np.outer(amplitude, amplitude)), 1)
        across = np.trapezoid(np.diagonal(shape, axis1=1, axis2=2), self._distance, axis=0)
        along = np.ones(1)
        if len(amplitude) > 1:
            # No less than the level spacing, since beyond its support the taper has no gradient.
            along = np.maximum(np.trapezoid(shape[0], self._height) / 2, np.gradient(self._height))
        guess = np.array([across / np.sqrt(np.pi / 2), along / np.sqrt(np.pi / 2), amplitude])
        return np.asarray(guess @ self._to_levels.T / self._to_levels.sum(axis=1))


def _in_order(height: Floats, is_known: Booleans) -> Integers:
    order = np.argsort(height)
    return order[is_known[order]]


def _limits(coordinate: Floats) -> tuple[float, float]:
    if len(coordinate) == 1:
        return 1, 1
    least, largest = float(np.diff(coordinate).min()), float(np.ptp(coordinate))
    return least / _BEYOND_THE_CLASSES, largest * _BEYOND_THE_CLASSES


@compiled
def _misfit(
    length: Floats, amplitude: Floats, raw: Floats, weight: Floats
) -> tuple[float, Floats, Floats]:
    """The weighted squared error, and its gradients by the paths' lengths and by α."""
    total, by_length, by_amplitude = 0.0, np.zeros(length.shape), np.zeros(len(amplitude))
    root = np.sqrt(amplitude)
    for k in range(len(length)):
        for i in range(len(root)):
            for j in range(i + 1):
                # The two directions differ a little, where the classes are unevenly spaced.
                at = min(
                    (length[k, i, j] + length[k, j, i]) / 2 * _STEPS_PER_LENGTH, len(_TAPER) - 2
                )
                step, peak = int(at), root[i] * root[j]
                slope = _TAPER[step + 1] - _TAPER[step]
                fitted = peak * (_TAPER[step] + (at - step) * slope)
                error = fitted - raw[k, i, j]
                pull = (1 if i == j else 2) * weight[k, i, j] * error
                total += pull * error
                by_length[k, i, j] += pull * peak * slope * _STEPS_PER_LENGTH
                by_length[k, j, i] += pull * peak * slope * _STEPS_PER_LENGTH
                by_amplitude[i] += pull * fitted
                by_amplitude[j] += pull * fitted
    return total, by_length, by_amplitude / amplitude
