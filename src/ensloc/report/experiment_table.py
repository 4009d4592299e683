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


def with_margin(value: float, margin: float, sign: str = "") -> str:
    digits = int(
        np.clip(2 - np.floor(np.log10(max(abs(value), margin, 1e-9))), 0, 3 if sign else 6)
    )
    return f"{value:{sign}z.{digits}f} ± {margin:.{digits}f}".replace("-", "−")


def _row(row: dict[Any, Any]) -> dict[str, str]:
    margin = row["difference_high"] - row["difference"]
    return {
        "Members": str(row["members"]),
        "Method": row["method"],
        "RMSE": with_margin(row["rmse"], row["rmse_high"] - row["rmse"]),
        "Less GC's": with_margin(row["difference"], margin, "+")
        if margin or row["difference"]
        else "",
        "Prior": f"{row['prior_rmse']:#.3g}",
        "Spread": f"{row['spread']:#.3g}",
        "Diverged": f"{row['diverged']} of {row['runs']}" if row["diverged"] else "",
        "Inflation": row["inflation"],
    }
