"""The stages of a cycle. The command line needs their names before anything heavy is imported."""

from enum import StrEnum


class Stage(StrEnum):
    INGEST = "ingest"
    INTERPOLATE = "interpolate"
    SUBSAMPLE = "subsample"
    CORRELATE = "correlate"
    DIAGNOSE = "diagnose"

    @classmethod
    def _missing_(cls, value: object) -> "Stage | None":
        return cls.__members__.get(str(value).upper())  # Prefect's form sends the default's name

    @property
    def reads_input(self) -> bool:
        """Whether it opens the ensemble's input files, which may be archived away later."""
        return self in (Stage.INGEST, Stage.INTERPOLATE)

    @property
    def before(self) -> list["Stage"]:
        return list(Stage)[: list(Stage).index(self)]

    @property
    def onwards(self) -> list["Stage"]:
        return list(Stage)[len(self.before) :]


class InputKind(StrEnum):
    """What ``input.path`` names."""

    ENSEMBLE = "ensemble"
    OBSERVATIONS = "observations"  # with each member's prior H(x)

    @property
    def stages(self) -> list[Stage]:
        """Observation files are read and reduced in one go."""
        return list(Stage) if self is InputKind.ENSEMBLE else [Stage.DIAGNOSE]
