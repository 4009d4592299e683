"""Find the nature run's state at the time of a cycle's forecasts, and read it like a member."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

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
    """It can be mended without a change to the ensemble or the study, so it is worth a new try."""


class NoTruthError(TruthError):
    """The nature run may not have come so far yet."""


class Truth:
    """Of one cycle. It is checked against the ensemble, but not yet read."""

    def __init__(
        self, ensemble: Inventory, options: ReadOptions, folder: Path, *, native: bool
    ) -> None:
        assert options.truth
        names = {label: variable.name for label, variable in ensemble.variables.items()}
        given = options.variables and {
            label: options.variables.get(label, name) for label, name in names.items()
        }
        dimensions = options.dimensions.model_copy(update={"member": None})
        self._options = options.model_copy(
            update={"variables": given, "lead": None, "dimensions": dimensions}
        )
        with _about_the_truth():
            pattern, time = Pattern(options.truth, folder), _valid_time(ensemble, options.lead)
            headers = self._headers_at(pattern, time, ensemble.cycle)
            if headers[0].member_count > 1:
                raise InputError(
                    f"{headers[0].match.path} holds {headers[0].member_count} members. "
                    "Give input.truth one state."
                )
            own = self._inventory = take_inventory(
                time, [describe_group(headers, time, self._options)]
            )
        own.variables = {label: own.variables[label] for label in names if label in own.variables}
        if difference := _difference(own, ensemble, native=native):
            raise TruthError(
                f"The truth {own.path} does not fit the ensemble: {difference}. "
                "Put it on the ensemble's grid, with the same variables."
            )
        own.member_files[0].reversed = sorted(own.grid.descending ^ ensemble.grid.descending)
        own.grid = ensemble.grid
        self.matches = [header.match for header in headers]

    def read(self, positions: Integers, levels: StudyLevels) -> list[Floats]:
        """Each variable's ``[1, level, column]``."""
        with _about_the_truth():
            tiles = cut_tiles(self._inventory, positions, self._options, 1, _COLUMNS_AT_ONCE)
            parts = [read_tile(tile, levels)[0] for tile in tiles]
        return [np.concatenate(own, axis=2) for own in zip(*parts, strict=True)]

    def _headers_at(self, pattern: Pattern, time: str, cycle: str) -> list[Header]:
        """A file's own time counts before that in its name, which may also be the cycle's."""
        if not (matches := pattern.find()):
            raise NoTruthError(
                f"input.truth matches nothing: {pattern.location}. Check its spelling."
            )
        # A file of several times is named after its first.
        latest = max((m.cycle for m in matches if m.cycle and m.cycle <= time), default=None)
        names = None, latest, cycle
        headers = [read_header(match, self._options) for match in matches if match.cycle in names]
        steps = [
            (header, step) for header in headers for own in header.steps.values() for step in own
        ]
        found = [(header, step) for header, step in steps if time in (_time_of(step), UNDATED)]
        if not found:
            found = [
                (h, step)
                for h, step in steps
                if _time_of(step) == UNDATED and h.match.cycle in (time, cycle)
            ]
            if len({header.match.cycle for header, _ in found}) > 1:
                raise InputError(
                    f"{listed(header.match.path for header, _ in found)} tell no time, and their "
                    "names fit both the cycle and the time when its forecasts are valid. Give "
                    "the files a time coordinate."
                )
        if not found:
            known = {_time_of(step) for _, step in steps} | {
                m.cycle for m in matches if m.cycle not in names
            }
            times = listed((readable(str(each)) for each in sorted(known, key=str)), 6)
            raise NoTruthError(
                f"input.truth has no state at {readable(time)}, when the forecasts of cycle "
                f"{readable(cycle)} are valid. Its times are: {times}. Supply that time."
            )
        for index, (header, _) in enumerate(found):
            if copy := next(
                (other for other, _ in found[:index] if other.holds == header.holds), None
            ):
                files = listed(dict.fromkeys([copy.match.path, header.match.path]))
                raise InputError(
                    f"the state at {readable(time)} comes twice, in {files}. Narrow input.truth."
                )
        return [
            replace(
                header,
                steps={time: [replace(step, lead=None)]},
                match=replace(header.match, cycle=None),
            )
            for header, step in found
        ]


@contextmanager
def _about_the_truth() -> Iterator[None]:
    """The readers' advice is about ``input.path``."""
    try:
        yield
    except TruthError:
        raise
    except InputError as error:
        raise TruthError(
            f"In the truth: {str(error).replace('input.path', 'input.truth')}"
        ) from None


def _time_of(step: TimeStep) -> str:
    return cycle_name(time) if (time := step.valid or step.start) else UNDATED


def _valid_time(ensemble: Inventory, lead: timedelta | None) -> str:
    if not ensemble.valid and ensemble.cycle != UNDATED:
        with suppress(ValueError):  # a date of a model's own calendar
            return cycle_name(
                datetime(*cycle_fields(ensemble.cycle)) + (ensemble.lead or lead or timedelta())
            )
    return ensemble.valid or ensemble.cycle


def _difference(truth: Inventory, ensemble: Inventory, *, native: bool) -> str | None:
    mine, theirs = truth.grid, ensemble.grid
    if mine.horizontal != theirs.horizontal:
        return f"its grid is {mine.shape}, not {theirs.shape}"
    if mine.coordinates != theirs.coordinates:
        return "its grid has other coordinates"
    if native and (mine.levels, mine.vertical) != (theirs.levels, theirs.vertical):
        return f"its grid has {mine.levels} {mine.vertical}, not {theirs.levels} {theirs.vertical}"
    return variables_difference(truth.variables, ensemble.variables)
