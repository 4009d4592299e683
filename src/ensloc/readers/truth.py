"""Find the nature run's state at the time of a cycle's forecasts, and read it like a member."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ensloc.core.arrays import Floats, Integers
from ensloc.core.cycles import UNDATED, cycle_fields, cycle_name, readable
from ensloc.core.errors import InputError, listed
from ensloc.readers.contents import TimeStep
from ensloc.readers.header import Header, read_header
from ensloc.readers.inventory import Inventory, take_inventory, variables_difference
from ensloc.readers.levels import StudyLevels, read_tile
from ensloc.readers.member_files import describe_group
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import Pattern
from ensloc.readers.tiles import cut_tiles

_COLUMNS_AT_ONCE = 2**16


class TruthError(InputError):
    """The nature run is missing or wrong. It can be mended while the ensemble stays as it is."""

    is_worth_retrying = True


class NoTruthError(TruthError):
    """There is no truth for this time. The nature run may not have come so far yet."""


class Truth:
    """The truth for one cycle. It is checked against the ensemble, but not yet read."""

    def __init__(
        self, ensemble: Inventory, options: ReadOptions, folder: Path, *, native: bool
    ) -> None:
        """``options.truth`` is relative to ``folder``. If ``native``, the levels must match too."""
        assert options.truth
        self._options = options_beside(options, ensemble)
        with _errors_about_the_truth():
            pattern = Pattern(options.truth, folder)
            time = _valid_time(ensemble, options.lead)
            states = _find_states(pattern, time, ensemble.cycle, self._options)
            headers = [state.as_cycle(time) for state in states]
            if headers[0].member_count > 1:
                raise InputError(
                    f"{headers[0].match.path} holds {headers[0].member_count} members. "
                    "Give input.truth one state."
                )
            truth = take_inventory(time, [describe_group(headers, time, self._options)])
        if difference := fit_to_ensemble(truth, ensemble, native=native):
            raise TruthError(
                f"The truth {truth.path} does not fit the ensemble: {difference}. "
                "Put it on the ensemble's grid, with the same variables."
            )
        self._inventory = truth
        self.matches = [header.match for header in headers]

    def read(self, positions: Integers, levels: StudyLevels) -> list[Floats]:
        """Each variable's ``[1, level, column]``."""
        with _errors_about_the_truth():
            tiles = cut_tiles(self._inventory, positions, self._options, 1, _COLUMNS_AT_ONCE)
            fields_by_tile = [read_tile(tile, levels)[0] for tile in tiles]
        return [np.concatenate(ranges, axis=2) for ranges in zip(*fields_by_tile, strict=True)]


class _StateInFile(NamedTuple):
    """One time step of one of the nature run's files."""

    header: Header
    step: TimeStep

    @property
    def path(self) -> Path:
        return self.header.match.path

    @property
    def time(self) -> str:
        """As the file itself gives it, named like a cycle."""
        time = self.step.valid or self.step.start
        return cycle_name(time) if time else UNDATED

    def as_cycle(self, time: str) -> Header:
        """The header of a file that holds this step alone, as a cycle without a lead time."""
        return replace(
            self.header,
            steps={time: [replace(self.step, lead=None)]},
            match=replace(self.header.match, cycle=None),
        )


def options_beside(options: ReadOptions, ensemble: Inventory) -> ReadOptions:
    """The ensemble's options, without members and lead times."""
    variables = None
    if options.variables:
        variables = {
            label: options.variables.get(label, variable.name)
            for label, variable in ensemble.variables.items()
        }
    dimensions = options.dimensions.model_copy(update={"member": None})
    changes = {"variables": variables, "lead": None, "lagged": None, "dimensions": dimensions}
    return options.model_copy(update=changes)


def _find_states(
    pattern: Pattern, time: str, cycle: str, options: ReadOptions
) -> list[_StateInFile]:
    """A file's own time counts before that in its name, which may also be the cycle's."""
    matches = pattern.find()
    if not matches:
        raise NoTruthError(f"input.truth matches nothing: {pattern.location}. Check its spelling.")
    times_in_names = {match.cycle for match in matches if match.cycle}
    # A file of several times is named after its first.
    latest = max((named for named in times_in_names if named <= time), default=None)
    worth_opening = {None, latest, cycle}
    candidates = []
    for match in matches:
        if match.cycle in worth_opening:
            header = read_header(match, options)
            for steps in header.steps.values():
                candidates += [_StateInFile(header, step) for step in steps]

    states = [state for state in candidates if time in (state.time, UNDATED)]
    if not states:
        states = _dated_by_name(candidates, time, cycle)
    if not states:
        known = {state.time for state in candidates}
        known |= {named for named in times_in_names if named not in worth_opening}
        times = listed(map(readable, sorted(known)), most=6)
        raise NoTruthError(
            f"input.truth has no state at {readable(time)}, when the forecasts of cycle "
            f"{readable(cycle)} are valid. Its times are: {times}. Supply that time."
        )
    _refuse_copies(states, time)
    return states


def _dated_by_name(candidates: list[_StateInFile], time: str, cycle: str) -> list[_StateInFile]:
    """The files that tell no time, and are named after the valid time or the cycle."""
    undated = [state for state in candidates if state.time == UNDATED]
    states = [state for state in undated if state.header.match.cycle in (time, cycle)]
    if len({state.header.match.cycle for state in states}) > 1:
        raise InputError(
            f"{listed(state.path for state in states)} tell no time, and their names fit both the "
            "cycle and the time when its forecasts are valid. Give the files a time coordinate."
        )
    return states


def _refuse_copies(states: list[_StateInFile], time: str) -> None:
    seen_in: dict[frozenset[str], Path] = {}
    for state in states:
        if state.header.arrays in seen_in:
            files = listed(dict.fromkeys([seen_in[state.header.arrays], state.path]))
            raise InputError(
                f"the state at {readable(time)} comes twice, in {files}. Narrow input.truth."
            )
        seen_in[state.header.arrays] = state.path


@contextmanager
def _errors_about_the_truth() -> Iterator[None]:
    """The readers' advice is about ``input.path``, so turn it to ``input.truth``."""
    try:
        yield
    except TruthError:
        raise
    except InputError as error:
        message = str(error).replace("input.path", "input.truth")
        raise TruthError(f"In the truth: {message}") from None


def _valid_time(ensemble: Inventory, given_lead: timedelta | None) -> str:
    """As the ensemble's files say, or else the cycle's time plus the lead time."""
    if ensemble.valid:
        return ensemble.valid
    if ensemble.cycle == UNDATED:
        return UNDATED
    try:
        start = datetime(*cycle_fields(ensemble.cycle))
    except ValueError:  # a date of a model's own calendar
        return ensemble.cycle
    lead = ensemble.lead or given_lead or timedelta()
    return cycle_name(start + lead)


def fit_to_ensemble(state: Inventory, ensemble: Inventory, *, native: bool) -> str | None:
    """Give the inventory the ensemble's variables and grid, or else say how it differs."""
    shared = [label for label in ensemble.variables if label in state.variables]
    state.variables = {label: state.variables[label] for label in shared}
    difference = state.grid.horizontal_difference(ensemble.grid)
    if native and not difference:
        difference = state.grid.vertical_difference(ensemble.grid)
    difference = difference or variables_difference(state.variables, ensemble.variables)
    if not difference:
        state.member_files[0].reversed = state.grid.dims_opposite_to(ensemble.grid)
        state.grid = ensemble.grid
    return difference
