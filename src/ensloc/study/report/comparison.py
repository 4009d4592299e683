"""What the report says of the methods beyond their ranking: by ensemble size, and by region."""

from typing import Any

import numpy as np
import xarray as xr

from ensloc.runtime.page.packing import packed
from ensloc.study.evaluation.findings import Findings


def size_rows(findings: Findings) -> list[dict[str, Any]]:
    """Each method's scores at each size, in the order of the ranking. One size needs no table."""
    if len(findings.by_size) < 2:
        return []
    rows = []
    for name in findings.scores["method_name"].to_numpy().tolist():
        cells = [scores.sel(method_name=name) for scores in findings.by_size.values()]
        rows.append({"name": name, "cells": cells})
    return rows


def comparison_figures(findings: Findings) -> dict[str, Any]:
    """What ``comparison.js`` draws."""
    figures = {}
    if len(findings.by_size) > 1:
        figures["sizes"] = _size_figure(findings)
    if findings.regions:
        figures["regions"] = _region_figure(findings, findings.regions["localization"])
    return figures


def _size_figure(findings: Findings) -> dict[str, Any]:
    ranking = findings.scores["method_name"]
    rmsd = [scores["rmsd"].sel(method_name=ranking) for scores in findings.by_size.values()]
    unlocalized = [scores["raw_rmsd"] for scores in findings.by_size.values()]
    return {
        "members": list(findings.by_size),
        "rmsd": packed(np.transpose(rmsd)),
        "raw": packed(np.array(unlocalized)),
    }


def _region_figure(findings: Findings, by_region: xr.DataArray) -> dict[str, Any]:
    """Each method's factors on self-correlations, as ``[region, variable, ref_level, level]``."""
    factors = {}
    for name in findings.localization["method_name"].to_numpy().tolist():
        of_all_pairs = by_region.sel(method_name=name).to_numpy()
        factors[name] = packed(np.einsum("rvlvm->rvlm", of_all_pairs))
    return {"names": by_region["region"].to_numpy().tolist(), "factors": factors}
