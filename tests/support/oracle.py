"""The definitions, written out plainly in float64 with `numpy.corrcoef`."""

from collections import defaultdict

import numpy as np

from ensloc.core.statistics.sec_table import sec_corrected


def correlate(values):
    """The correlations of `values[member, point]`, with 0 for a point without spread."""
    has_spread = values.std(axis=0, ddof=1) >= 1e-12
    matrix = np.zeros((values.shape[1],) * 2)
    matrix[np.ix_(has_spread, has_spread)] = np.corrcoef(values[:, has_spread], rowvar=False)
    return matrix


def samples(ensemble, subsample_members, reference="full"):
    """For each column and subsample: which pairs count, the members' values, r and R."""
    values = ensemble.to_dataarray().transpose("column", "member", "variable", "level")
    labels = values["member"].to_numpy()
    for column in values.to_numpy().astype(np.float64).reshape(*values.shape[:2], -1):
        is_in = np.isfinite(column).all(axis=0)
        column = np.where(is_in, column, 0)
        column -= column[0].copy()
        is_in &= column.std(axis=0, ddof=1) >= 1e-12
        column[:, ~is_in] = 0
        for drawn in np.asarray(subsample_members):
            inside = np.isin(labels, drawn)
            ref = correlate(column if reference == "full" else column[~inside])
            members = column[inside]
            yield np.outer(is_in, is_in), members, correlate(members), ref


def sums(ensemble, subsample_members, reference="full"):
    """Each sum by its name, as `[ref_variable, ref_level, variable, level]`."""
    totals = defaultdict(float)
    for counts, members, r, ref in samples(ensemble, subsample_members, reference):
        corrected = sec_corrected(r, len(members))
        covariance = np.cov(members, rowvar=False)
        squares = (members - members.mean(axis=0)) ** 2
        terms = {
            "count": counts.astype(float),
            "sum_r2": r**2,
            "sum_r_ref": r * ref,
            "sum_ref2": ref**2,
            "sum_abs_r": abs(r),
            "sum_abs_ref": abs(ref),
            "sum_sec2": corrected**2,
            "sum_sec_ref": corrected * ref,
            "sum_abs_sec": abs(corrected),
            "sum_cov2": covariance**2,
            "sum_var_var": np.outer(np.diag(covariance), np.diag(covariance)),
            "sum_fourth": squares.T @ squares / len(members),
        }
        for name, term in terms.items():
            totals[name] = totals[name] + term
    shape = (len(ensemble.data_vars), ensemble.sizes["level"]) * 2
    return {name: total.reshape(shape) for name, total in totals.items()}


def assert_sums_match(statistics, ensemble, reference="full"):
    expected = sums(ensemble, statistics["subsample_members"], reference)
    np.testing.assert_array_equal(statistics["count"], expected.pop("count"))
    for name, wanted in expected.items():
        is_moment = name in ("sum_cov2", "sum_var_var", "sum_fourth")
        # Per term: single precision, and for SEC the look-up's interpolation too.
        tolerance = 2e-5 if "sec" in name else 2e-6
        scale = expected["sum_var_var"] if is_moment else statistics["count"].to_numpy()
        error = abs(statistics[name].to_numpy() - wanted)
        assert (error <= tolerance * np.maximum(scale, abs(wanted))).all(), name
