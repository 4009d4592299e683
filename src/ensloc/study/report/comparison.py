"""What the report says of the methods beyond their ranking: by ensemble size, and by region."""

from typing import Any

import numpy as np

from ensloc.runtime.page.packing import packed
from ensloc.study.evaluation.findings import Findings


def size_rows(findings: Findings) -> list[dict[str, Any]]:
    """Each method's reduction and worth at each size, in the order of the ranking."""
    if len(findings.by_size) < 2:
        return []
    return [
        {"name": name, "cells": [own.sel(method_name=name) for own in findings.by_size.values()]}
        for name in findings.scores["method_name"].to_numpy().tolist()
    ]


def comparison_figures(findings: Findings) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    if len(by_size := findings.by_size) > 1:
        order = findings.scores["method_name"]
        rmsd = [own["rmsd"].sel(method_name=order) for own in by_size.values()]
        figures["sizes"] = {
            "members": list(by_size),
            "rmsd": packed(np.transpose(rmsd)),
            "raw": packed(np.array([own["raw_rmsd"] for own in by_size.values()])),
        }
    if findings.regions:
        fixed = findings.localization["method_name"].to_numpy().tolist()
        factors = findings.regions["localization"]
        figures["regions"] = {
            "names": factors["region"].to_numpy().tolist(),
            "factors": {
                name: packed(np.einsum("rvlvm->rvlm", factors.sel(method_name=name).to_numpy()))
                for name in fixed
            },
        }
    return figures
