"""An experiment's scores as text, for the terminal, the page and Prefect alike."""

from typing import Any

import numpy as np
import pandas as pd

from ensloc.twin.settings.methods import BASELINE

TEXT_COLUMNS = ("Scenario", "Method", "Inflation")

_FIGURES = 3
_MOST_DECIMALS = 6


def score_rows(scores: pd.DataFrame) -> list[dict[str, str]]:
    """The rows of ``scores.csv``, each as its cells by their headers."""
    has_scenarios = scores["scenario"].nunique() > 1
    rows = []
    for score in scores.to_dict("records"):
        cells = _cells(score)
        if has_scenarios:
            cells = {"Scenario": score["scenario"]} | cells
        rows.append(cells)
    return rows


def with_margin(value: float, margin: float) -> str:
    """Such as ``0.215 ± 0.004``."""
    decimals = _decimals(max(abs(value), margin))
    return f"{value:z.{decimals}f} ± {margin:.{decimals}f}".replace("-", "−")


def _cells(score: dict[Any, Any]) -> dict[str, str]:
    return {
        "Members": str(score["members"]),
        "Method": score["method"],
        "RMSE": with_margin(score["rmse"], score["rmse_high"] - score["rmse"]),
        f"Less {BASELINE}'s": _difference(score),
        "Prior": f"{score['prior_rmse']:#.3g}",
        "Spread": f"{score['spread']:#.3g}",
        "Diverged": f"{score['diverged']} of {score['runs']}" if score["diverged"] else "",
        "Inflation": score["inflation"],
    }


def _difference(score: dict[Any, Any]) -> str:
    """With its sign, and no more decimals than the RMSE has. The baseline's own is empty."""
    difference = score["difference"]
    margin = score["difference_high"] - difference
    if difference == 0 and margin == 0:
        return ""
    decimals = _decimals(max(abs(difference), margin, score["rmse"]))
    return f"{difference:+z.{decimals}f} ± {margin:.{decimals}f}".replace("-", "−")


def _decimals(size: float) -> int:
    """As many as give a number of this size three figures."""
    exponent = np.floor(np.log10(max(size, 10.0**-_MOST_DECIMALS)))
    return int(np.clip(_FIGURES - 1 - exponent, 0, _MOST_DECIMALS))
