"""The records that say what made a result."""

import platform
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from pydantic import BaseModel, Field

from ensloc.core.vertical import Levels
from ensloc.readers.cf.variable_names import HYDROMETEORS
from ensloc.readers.files import FileStamp
from ensloc.readers.header import VariableDescription, column_bytes
from ensloc.readers.levels import StudyLevels
from ensloc.readers.patterns import MatchedFile, MemberLabel
from ensloc.runtime.provenance import FORMAT_VERSION, StageRecord, new_id, now
from ensloc.study.stage_names import InputKind, Stage

READING_KEYS = ("lead", "dimensions", "pressure", "pressure_units")  # of input; they shape a result


class InputFile(BaseModel):
    path: str
    name: str  # as input.path spells it
    size: int
    modified: datetime
    checksum: str | None = None  # of the values read for this cycle

    @classmethod
    def of(cls, match: MatchedFile, stamp: FileStamp) -> "InputFile":
        modified = datetime.fromtimestamp(stamp.modified_ns / 1e9, UTC)
        return cls(path=str(match.path), name=match.name, size=stamp.size, modified=modified)


class NetworkRecord(BaseModel):
    """What a cycle's trials took from observation files."""

    key: str  # where the study file has the network
    files: list[InputFile]
    used: int  # observations, inside the domain or not
    left_out: dict[str, int]  # by the reason
    median_errors: dict[str, float]  # by label


class StateDefinition(BaseModel):
    """What is settled on a study's first cycle, so that the sums of all cycles add."""

    request: dict[str, Any]  # the study keys that it answers
    cycle: str
    files: str  # a digest of that cycle's file names, sizes and times
    variables: dict[str, VariableDescription]
    levels: StudyLevels
    members: int
    columns: int
    lead: timedelta | None
    replaces_misread: bool = False  # whether version 0.1.0 was found to have misread these files

    @property
    def vertical(self) -> Levels:
        """The study's levels, with their coordinate."""
        return self.levels.vertical

    @property
    def column_bytes(self) -> int:
        """The size of one member's column, with all its variables."""
        return column_bytes(self.variables, len(self.vertical))

    @property
    def correlated(self) -> list[str]:
        """The labels in the statistics: all but the hydrometeors that were merely detected."""
        named = self.request["variables"] or ()
        labels = [label for label in self.variables if label in named or label not in HYDROMETEORS]
        return labels or list(self.variables)

    @property
    def points(self) -> int:
        """In a column of the statistics: each correlated variable on each level."""
        return len(self.correlated) * len(self.vertical)


class Lineage(BaseModel, populate_by_name=True):
    """Stored inside each stage's result: the record of that stage and of all before it.

    Dump it ``by_alias``, as an ``Attempt`` too, since the stored key of ``state`` is ``basis``.
    """

    format_version: int = FORMAT_VERSION
    cycle: str
    state: StateDefinition = Field(validation_alias="basis", serialization_alias="basis")
    input_kind: InputKind = InputKind.ENSEMBLE
    inputs: list[InputFile] = []
    truth: list[InputFile] = []
    networks: list[NetworkRecord] = []
    layout: str = ""
    grid: str = ""
    columns: int = 0
    observations: int = 0  # that were assimilated, if they are the input
    members: list[MemberLabel] = []
    identical_members: list[list[MemberLabel]] = []
    empty_members: list[MemberLabel] = []  # in the files, but without values
    subsample_members: list[list[MemberLabel]] = []
    stages: dict[Stage, StageRecord] = {}

    @property
    def result_id(self) -> str:
        return self._last_stage.id

    @property
    def settings(self) -> dict[str, Any]:
        """The resolved settings, by their names in the stages' keys."""
        return {name: value for stage in self.stages.values() for name, value in stage.key.items()}

    @property
    def input_digest(self) -> str:
        """Of the names, sizes and times that the input files had."""
        return str(self.stages[self.input_kind.stages[0]].key["files"])

    @property
    def made(self) -> datetime:
        return self._last_stage.started

    @property
    def _last_stage(self) -> StageRecord:
        return list(self.stages.values())[-1]


class Attempt(BaseModel, populate_by_name=True):
    """One try at a cycle, however it ended."""

    id: str = Field(default_factory=new_id)
    started: datetime = Field(default_factory=now)
    flow_run_id: str | None = None
    host: str = Field(default_factory=platform.node)
    outcome: Literal["unfinished", "done", "failed"] = "unfinished"
    stage: Stage  # the last that it began
    error: str | None = None
    hopeless: bool = False  # the input is wrong, so there is no use in trying the same again
    keys: dict[Stage, dict[str, Any]]
    state: StateDefinition = Field(validation_alias="basis", serialization_alias="basis")
    min_members: int | None = None  # no key, since it cannot outdate a result
    lineage: Lineage | None = None  # as far as it came
