"""CSV tables, in which users' text stays text."""

import csv
import io
from pathlib import Path
from typing import Any

import pandas as pd

from ensloc.runtime.atomic import write_text


def write_table(table: pd.DataFrame, file: Path) -> None:
    text = io.StringIO()
    rows = [[cell(value) for value in row] for row in table.itertuples(index=False)]
    csv.writer(text, lineterminator="\n").writerows([list(table.columns), *rows])
    write_text(file, text.getvalue())


def cell(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return "" if pd.isna(value) else value
