"""Join the tables of a cycle's files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ensloc.core.arrays import Integers
from ensloc.core.errors import InputError, counted
from ensloc.readers.observations.table import COLUMNS, ObservationTable


def joined(files: list[tuple[Path, ObservationTable]]) -> ObservationTable:
    """It empties the list, so that the priors are never in memory twice."""
    files[:] = [file for file in files if len(file[1])] or files[:1]
    _check_alike(files)
    tables = [table for _, table in files]
    files.clear()
    if len(tables) == 1:
        return tables[0]

    names = tuple(dict.fromkeys(name for table in tables for name in table.type_names))
    columns: dict[str, Any] = {
        column: np.concatenate([getattr(table, column) for table in tables])
        for column in COLUMNS
        if column not in ("type", "prior")
    }
    columns["type"] = np.concatenate([_renumbered(table, names) for table in tables])
    prior = np.empty((len(columns["type"]), tables[0].members), np.float32)
    whole = replace(tables[0], type_names=names, prior=prior, **columns)
    end = len(prior)
    while tables:
        part = tables.pop().prior
        prior[end - len(part) : end] = part
        end -= len(part)
    return whole


def _renumbered(table: ObservationTable, names: Sequence[str]) -> Integers:
    return np.array([names.index(name) for name in table.type_names], np.int32)[table.type]


def _check_alike(files: Sequence[tuple[Path, ObservationTable]]) -> None:
    first_path, first = files[0]
    for path, table in files[1:]:
        if table.members != first.members:
            raise InputError(
                f"{first_path} has {counted(first.members, 'member')}, but {path} has "
                f"{table.members}. A cycle's files must come from one ensemble: leave one out."
            )
        if table.ring_length != first.ring_length:
            raise InputError(
                f"{first_path} has its observations on {_domain(first)}, but {path} on "
                f"{_domain(table)}. A cycle's files must come from one model: leave one out."
            )


def _domain(table: ObservationTable) -> str:
    return "the globe" if table.ring_length is None else f"a ring of length {table.ring_length:g}"
