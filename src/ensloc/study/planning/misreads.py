"""Find the stored results for which the readers of version 0.1.0 misread the files.

They took some units and orders for granted, and were right for most files. So their results count
unless there is evidence against them. The statistics of each cycle keep one column, which is read
again if the input is still there, and checked for physical sense in any case.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from ensloc.core.algorithms import FIRST_INGEST
from ensloc.core.errors import InputError
from ensloc.readers.files import UnreadableError
from ensloc.readers.footprint import footprint_of
from ensloc.readers.header import ContentsSummary
from ensloc.readers.inventory import Inventory, variables_difference
from ensloc.readers.levels import read_tile, settle_levels
from ensloc.readers.member_files import open_member_files
from ensloc.readers.options import ReadOptions
from ensloc.readers.plausibility import implausibility
from ensloc.readers.profiles import FirstColumns
from ensloc.readers.tiles import cut_tiles
from ensloc.study.diagnoses.registry import diagnoses_of
from ensloc.study.planning.arrivals import Arrival, Survey
from ensloc.study.settings import Study
from ensloc.study.stage_names import Stage
from ensloc.study.store.records import READING_KEYS, Lineage

MISREAD = "an earlier version of ensloc misread its files"
_ONE_POINT = "it has only one point in a column"
_UNCHECKED = "it was begun by an earlier version of ensloc"  # and has no column to check
_TOLERANCE = 1e-5  # relative: the rounding of single precision, with room to spare


def without_misread_results(survey: Survey, study: Study) -> Survey:
    """The survey as if those had never been stored.

    The cycles of a study have one layout, so two of them speak for all, also for archived ones.
    """
    old = [arrival for arrival in survey.arrivals if _is_from_first_readers(arrival)]
    reason = _evidence(old, survey, study) if old else None
    if not reason:
        return survey
    cycles = {arrival.cycle for arrival in old}
    arrivals = (
        replace(arrival, stored={}, discarded=reason) if arrival.cycle in cycles else arrival
        for arrival in survey.arrivals
    )
    return replace(survey, arrivals=tuple(arrivals))


def _is_from_first_readers(arrival: Arrival) -> bool:
    ingest = arrival.furthest.stages.get(Stage.INGEST) if arrival.furthest else None
    return ingest is not None and ingest.key["algorithm"] == FIRST_INGEST


def _evidence(old: Sequence[Arrival], survey: Survey, study: Study) -> str | None:
    lineages = [lineage for arrival in survey.arrivals for lineage in arrival.stored.values()]
    if any(lineage.state.replaces_misread for lineage in lineages):
        return MISREAD  # the cycles that showed it have been computed again since
    if not any(Stage.CORRELATE in arrival.stored for arrival in old):
        return _UNCHECKED
    finished = [arrival for arrival in old if Stage.CORRELATE in arrival.stored]
    with_input = [arrival for arrival in finished if _has_its_input(arrival)]
    witnesses = with_input or finished
    for arrival in witnesses[:1] + witnesses[1:][-1:]:
        lineage = arrival.stored[Stage.CORRELATE]
        if lineage.state.points == 1 and not diagnoses_of(study):
            return _ONE_POINT
        if not arrival.store.is_intact(Stage.CORRELATE):
            continue
        column = arrival.store.sample()["columns"]
        if study.input.check_values and _makes_no_sense(column, lineage):
            return MISREAD
        if with_input and _reads_otherwise(column, arrival, study):
            return MISREAD
    return None


def _has_its_input(arrival: Arrival) -> bool:
    """Whether the very files are there that the statistics and the inventory were made from."""
    if not arrival.is_ready or Stage.INGEST not in arrival.stored:
        return False
    stages = (Stage.INGEST, Stage.CORRELATE)
    return all(arrival.stored[stage].input_digest == arrival.digest for stage in stages)


def _makes_no_sense(column: xr.DataArray, lineage: Lineage) -> bool:
    state = lineage.state
    variables = {label: state.variables[label] for label in state.correlated}
    is_derived = any(variable.derivation for variable in variables.values())
    if lineage.grid.endswith("pressure levels") and not is_derived:
        return False  # it holds just what the files held
    values = {label: column.sel(variable=label).to_numpy() for label in variables}
    levels = state.vertical
    return bool(implausibility(FirstColumns(levels.coordinate, levels.values, variables, values)))


def _reads_otherwise(column: xr.DataArray, arrival: Arrival, study: Study) -> bool:
    """Whether today's readers refuse its files, or find other levels or values in them."""
    lineage = arrival.stored[Stage.CORRELATE]
    request = lineage.state.request
    keys = {name: request[name] for name in (*READING_KEYS, "variables", "hydrometeors")}
    options = ReadOptions(path=study.input.path, domain=study.reading.domain, **keys)
    inventory = arrival.relocated_inventory()
    inventory.variables = {
        label: lineage.state.variables[label] for label in lineage.state.correlated
    }
    inventory.left_out = lineage.empty_members
    try:
        return _levels_differ(inventory, lineage, options) or _values_differ(
            column, inventory, lineage, options
        )
    except UnreadableError:
        return False  # which says nothing against the result
    except InputError:
        return True


def _levels_differ(inventory: Inventory, lineage: Lineage, options: ReadOptions) -> bool:
    """Also if the variables or the columns are others."""
    with open_member_files(inventory.member_files[0], options) as contents:
        today = ContentsSummary.of(contents)
    labels = inventory.variables.keys() & today.variables.keys()
    if variables_difference({key: today.variables[key] for key in labels}, inventory.variables):
        return True
    if today.grid.horizontal != inventory.grid.horizontal:
        return True
    state = lineage.state
    if state.levels.native:
        positions = footprint_of(inventory, options).positions
        is_same_domain = len(positions) == lineage.columns
        return is_same_domain and not state.levels.are_like(
            settle_levels("native", inventory, positions, options).pressures
        )
    kept_fixed_levels = inventory.grid.pressures and state.request["levels"] in (None, "native")
    return bool(kept_fixed_levels) and today.grid.pressures != inventory.grid.pressures


def _values_differ(
    column: xr.DataArray, inventory: Inventory, lineage: Lineage, options: ReadOptions
) -> bool:
    """In the first and the last member."""
    inventory.left_out = [*inventory.left_out, *inventory.members[1:-1]]
    position = column["column"].to_numpy().astype(np.int64)
    (tile,) = cut_tiles(inventory, position, options, members=2, columns=1)
    today, _ = read_tile(tile, lineage.state.levels)
    stored = column.sel(variable=list(inventory.variables), member=inventory.members).to_numpy()
    for values, expected in zip(today, stored, strict=True):
        slack = _TOLERANCE * np.nan_to_num(abs(expected)).max()
        if not np.allclose(values, expected, rtol=0, atol=slack, equal_nan=True):
            return True
    return False
