"""An experiment's scores in words, for the terminal, the page and Prefect alike."""

from typing import Any

import numpy as np
import pandas as pd

TEXT_COLUMNS = ("Scenario", "Method", "Inflation")


def score_rows(scores: pd.DataFrame) -> list[dict[str, str]]:
    has_scenarios = scores["scenario"].nunique() > 1
    return [
        ({"Scenario": row["scenario"]} if has_scenarios else {}) | _row(row)
        for row in scores.to_dict("records")
    ]


def with_margin(value: float, margin: float, difference_from: float = 0) -> str:
    """To three figures: its own, or those of the value that it is a difference from."""
    size = max(abs(value), margin, difference_from, 1e-9)
    digits, sign = int(np.clip(2 - np.floor(np.log10(size)), 0, 6)), "+" * bool(difference_from)
    return f"{value:{sign}z.{digits}f} ± {margin:.{digits}f}".replace("-", "−")


def _row(row: dict[Any, Any]) -> dict[str, str]:
    difference, margin = row["difference"], row["difference_high"] - row["difference"]
    return {
        "Members": str(row["members"]),
        "Method": row["method"],
        "RMSE": with_margin(row["rmse"], row["rmse_high"] - row["rmse"]),
        "Less GC's": with_margin(difference, margin, row["rmse"]) if margin or difference else "",
        "Prior": f"{row['prior_rmse']:#.3g}",
        "Spread": f"{row['spread']:#.3g}",
        "Diverged": f"{row['diverged']} of {row['runs']}" if row["diverged"] else "",
        "Inflation": row["inflation"],
    }
