"""Join the tables of a cycle's files."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ensloc.core.errors import InputError, counted
from ensloc.readers.observations.table import COLUMNS, ObservationTable


def joined(tables: list[ObservationTable], paths: Sequence[Path]) -> ObservationTable:
    """It empties the list as it goes, so that the priors are never in memory twice."""
    filled = [(table, path) for table, path in zip(tables, paths, strict=True) if len(table)]
    if len(filled) <= 1:
        return filled[0][0] if filled else tables[0]
    _check_alike(filled)
    tables[:] = [table for table, _ in filled]
    del filled

    names = tuple(dict.fromkeys(name for table in tables for name in table.type_names))
    columns = {
        column: np.concatenate([getattr(table, column) for table in tables])
        for column in COLUMNS
        if column not in ("type", "prior")
    }
    columns["type"] = np.concatenate(
        [np.int32([names.index(name) for name in table.type_names])[table.type] for table in tables]
    )
    prior = np.empty((len(columns["type"]), tables[0].members), np.float32)
    whole = replace(tables[0], type_names=names, prior=prior, **columns)
    end = len(prior)
    while tables:
        part = tables.pop().prior
        prior[end - len(part) : end] = part
        end -= len(part)
    return whole


def _check_alike(filled: Sequence[tuple[ObservationTable, Path]]) -> None:
    first, first_path = filled[0]
    for table, path in filled[1:]:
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
