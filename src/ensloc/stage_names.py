"""The stages of a cycle. The command line needs their names before anything heavy is imported."""

from enum import StrEnum


class Stage(StrEnum):
    INGEST = "ingest"
    INTERPOLATE = "interpolate"
    SUBSAMPLE = "subsample"
    CORRELATE = "correlate"
    DIAGNOSE = "diagnose"

    @property
    def before(self) -> list["Stage"]:
        return list(Stage)[: list(Stage).index(self)]

    @property
    def onwards(self) -> list["Stage"]:
        return list(Stage)[len(self.before) :]
