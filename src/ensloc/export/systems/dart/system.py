"""DART's filter, for a setting of the trials."""

from copy import copy
from typing import Self

from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.model_facts import ModelFacts
from ensloc.export.systems.dart.input_file import LOCATION
from ensloc.export.systems.dart.keys import NORMALIZATIONS, lines_of, setting_of
from ensloc.export.systems.dart.models import UNKNOWN, model_of
from ensloc.export.systems.system import NamedSystem
from ensloc.verification.trials.localization import Setting, SystemTaper, gaspari_cohn_profile
from ensloc.verification.trials.trial import Scheme


class DartSystem(NamedSystem):
    name = "dart"
    title = "DART"
    scheme = Scheme("serial", SystemTaper(gaspari_cohn_profile, None))
    analysis_in_words = (
        "a serial filter and one Gaspari–Cohn taper of the horizontal and vertical distance "
        "combined, as DART does"
    )
    has_sec = True
    refinements_taken = frozenset({"half-widths by type", "extra members", "weights by level"})
    coordinate_kinds = ("pressure", "height", "depth", "level")
    comment_mark = "!"
    file_name = "localization.nml"
    folder_name = "dart"
    options = ("sec_size",)

    facts = ModelFacts()
    model = UNKNOWN

    def for_model(self, facts: ModelFacts) -> Self:
        """The system whose keys are for this model."""
        bound = copy(self)
        bound.facts = facts
        bound.model = model_of(facts)
        return bound

    def lines_for(self, setting: Setting, coordinate: VerticalCoordinate) -> str:
        return lines_of(setting, coordinate, self.model, has_impacts=False)

    def _lines(self, setting: Setting) -> str:
        return self.lines_for(setting, self.facts.coordinate)

    def _setting(self, lines: str) -> Setting:
        ours = NamelistFile.of_lines(lines)
        words = [
            word for word in NORMALIZATIONS if ours.has(LOCATION, f"vert_normalization_{word}")
        ]
        return setting_of(ours, self.model, words[0] if words else "height")


def for_model(system: NamedSystem, facts: ModelFacts) -> NamedSystem:
    """Only DART's keys depend on the model."""
    return system.for_model(facts) if isinstance(system, DartSystem) else system
