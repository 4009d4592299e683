"""What is known of the user's model, from the study and from the file to merge."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ensloc.core.vertical import PRESSURE, VerticalCoordinate
from ensloc.export.merge.source import SourceText


@dataclass(frozen=True)
class ModelFacts:
    layout: str = ""  # as detected in the ensemble's files, such as WRF
    variables: Mapping[str, str] = field(default_factory=dict)  # the study's labels and units
    coordinate: VerticalCoordinate = PRESSURE  # the study's
    observation_types: tuple[str, ...] = ()  # that the study was tuned on, if it had real ones
    is_ring: bool = False  # a periodic line, such as Lorenz-96, which lies on the equator
    source: SourceText | None = None  # the user's configuration
