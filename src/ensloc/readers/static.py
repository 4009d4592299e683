"""Find the draws of a user's static covariance, and read them like members."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from xxhash import xxh3_64_hexdigest

from ensloc.core.arrays import Floats, Integers
from ensloc.core.cycles import UNDATED
from ensloc.core.errors import InputError
from ensloc.readers.files import stamp_of
from ensloc.readers.footprint import Footprint, footprint_of
from ensloc.readers.header import Header, read_header
from ensloc.readers.inventory import Inventory, take_inventory
from ensloc.readers.levels import StudyLevels, read_tile
from ensloc.readers.member_files import describe_group
from ensloc.readers.options import ReadOptions
from ensloc.readers.patterns import MatchedFile, Pattern
from ensloc.readers.tiles import cut_tiles
from ensloc.readers.truth import fit_to_ensemble, options_beside

FEWEST_DRAWS = 4

_KEY = "analysis.static.path"
_COLUMNS_AT_ONCE = 2**16


class StaticError(InputError):
    """The draws are missing or wrong. They can be mended while the ensemble stays as it is."""

    is_worth_retrying = True


class StaticFiles:
    """Each member and each time in the files is one draw. They are checked, but not yet read."""

    def __init__(
        self,
        path: str,
        ensemble: Inventory,
        options: ReadOptions,
        folder: Path,
        *,
        native: bool,
    ) -> None:
        """``path`` is relative to ``folder``. If ``native``, the levels must match too."""
        with _errors_about_the_draws():
            pattern = Pattern(path, folder)
            matches = pattern.find()
            if not matches:
                raise StaticError(
                    f"{_KEY} matches nothing: {pattern.location}. Check its spelling."
                )
            self.digest = _digest(matches)
            self._options = _options_for(matches[0], options, ensemble)
            inventories = [
                take_inventory(UNDATED, [describe_group(headers, UNDATED, self._options)])
                for headers in _states(matches, self._options)
            ]
        for inventory in inventories:
            if difference := fit_to_ensemble(inventory, ensemble, native=native):
                raise StaticError(
                    f"The static draw {inventory.path} does not fit the ensemble: {difference}. "
                    "Put it on the ensemble's grid, with the same variables."
                )
        self._draws = [(each, member) for each in inventories for member in each.members]
        if len(self) < FEWEST_DRAWS:
            raise StaticError(
                f"{_KEY} gives only {len(self)} of the {FEWEST_DRAWS} draws that it needs "
                "at least. Add more; 100 or more are best."
            )

    def __len__(self) -> int:
        return len(self._draws)

    def footprint(self) -> Footprint:
        """The study's columns, which needs none of the ensemble's files."""
        return footprint_of(self._draws[0][0], self._options)

    def read(
        self, draws: Sequence[int], positions: Integers, levels: StudyLevels, labels: Sequence[str]
    ) -> list[Floats]:
        """These variables' ``[draw, level, column]``, at rising positions in the grid."""
        by_draw = []
        with _errors_about_the_draws():
            for number in draws:
                inventory, member = self._draws[number]
                others = [label for label in inventory.members if label != member]
                variables = {label: inventory.variables[label] for label in labels}
                alone = inventory.model_copy(update={"left_out": others, "variables": variables})
                tiles = cut_tiles(alone, positions, self._options, 1, _COLUMNS_AT_ONCE)
                by_tile = [read_tile(tile, levels)[0] for tile in tiles]
                by_draw.append(np.concatenate(by_tile, axis=3))
        return list(np.concatenate(by_draw, axis=1))


def static_digest(path: str, folder: Path) -> str | None:
    """Of the files' names, sizes and times. None if there are none."""
    with _errors_about_the_draws():
        matches = Pattern(path, folder).find()
        return _digest(matches) if matches else None


def _digest(matches: Sequence[MatchedFile]) -> str:
    stamps = [(match.name, *stamp_of(match.path)) for match in matches]
    return xxh3_64_hexdigest(repr(stamps).encode())


def _options_for(first: MatchedFile, options: ReadOptions, ensemble: Inventory) -> ReadOptions:
    """With the name of the ensemble's member dimension, if the draws have that too."""
    without_members = options_beside(options, ensemble)
    with_members = without_members.model_copy(update={"dimensions": options.dimensions})
    try:
        is_described = not isinstance(read_header(first, with_members).summary, str)
    except InputError:
        is_described = False
    return with_members if is_described else without_members


def _states(matches: Sequence[MatchedFile], options: ReadOptions) -> list[list[Header]]:
    """Each time step of a file, with those of the files that ``{member}`` says complete it."""
    states: dict[tuple[str, str, int], list[Header]] = {}
    for match in matches:
        header = read_header(match, options)
        for time, steps in header.steps.items():
            for number, step in enumerate(steps):
                alone = replace(
                    header,
                    steps={UNDATED: [replace(step, lead=None)]},
                    match=replace(match, cycle=None),
                )
                states.setdefault((match.member or match.name, time, number), []).append(alone)
    return list(states.values())


@contextmanager
def _errors_about_the_draws() -> Iterator[None]:
    """The readers' advice is about ``input.path``, so turn it to this key."""
    try:
        yield
    except StaticError:
        raise
    except InputError as error:
        message = str(error).replace("input.path", _KEY)
        raise StaticError(f"In the static draws: {message}") from None
