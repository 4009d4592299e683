"""Read a setting that a finished study's analysis trials have tuned, for the key ``studies``."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ensloc.core.errors import InputError, listed
from ensloc.core.separation import EARTH_RADIUS
from ensloc.export.systems import ANY_SYSTEM, SYSTEMS
from ensloc.study.diagnoses.trials.answer import results
from ensloc.study.diagnoses.trials.diagnosis import TrialsDiagnosis
from ensloc.study.result import StudyResult
from ensloc.twin.filter.geometry import RING_VARIABLE
from ensloc.twin.grids import GLOBE_COORDINATE, Grid, Ring
from ensloc.verification.trials.localization import Setting, SystemTaper

# The ``Setting.refinements`` that the experiment's filter has.
_TAKEN = {
    *("extra members", "weights by level", "half-widths by level", "half-widths by variable"),
    *("factors between variables", "half-widths by type"),
}


@dataclass(frozen=True)
class StudySetting:
    identity: dict[str, Any]
    setting: Setting  # with its horizontal half-widths in the grid's units
    shape: SystemTaper  # of the study's system, for which the half-widths were tuned
    members: int  # likewise

    @property
    def widest_half_width(self) -> float:
        """The widest horizontal one that any observation has."""
        setting = self.setting
        of_types = [each.horizontal_half_width for each in setting.by_type]
        widest = max([setting.horizontal_half_width, *of_types])
        return widest * (float(np.max(setting.profiles.horizontal)) if setting.profiles else 1)


def tuned_settings(result: StudyResult) -> dict[str, Setting]:
    """By method. A study without trials has none."""
    if not TrialsDiagnosis().is_requested(result.request):
        return {}
    return results.read_settings(result.output.folder)


def read_study_setting(
    result: StudyResult,
    key: str,
    method: str,
    setting: Setting,
    grid: Grid,
    observed_variables: Sequence[str],
) -> StudySetting:
    """Raises an InputError, which names the ``key``, unless the filter can take that setting."""
    check_form(setting, f"{key} is {method}")
    _check_grid(result, setting, key, grid)
    if isinstance(grid, Ring):
        # A study lays a ring along the equator.
        in_points = setting.horizontal_half_width * grid.size / (2 * np.pi * EARTH_RADIUS)
        setting = replace(setting, horizontal_half_width=round(in_points, 2))
    else:
        _check_variables(setting, key, observed_variables)

    answer = results.read_answer(result.output.folder)
    shape = SYSTEMS.get(answer.system, ANY_SYSTEM).scheme.shape
    identity = {"study": result.record.result_id, "setting": method}
    return StudySetting(identity, setting, shape, answer.members)


def check_form(setting: Setting, subject: str) -> None:
    """Refuse what the filter cannot take, in a sentence that starts with the ``subject``."""
    if setting.hybrid and not setting.has_extra_members:
        raise InputError(
            f"{subject}, which the study tuned for a system with a static covariance. The "
            "experiment's filter takes extra members: run the study with analysis.system: dart."
        )
    if setting.hybrid and setting.hybrid.source == "static":
        raise InputError(
            f"{subject}, whose weights hold only for the draws in analysis.static. An experiment "
            "has an archive: run the study without that key."
        )
    if lacking := sorted(setting.refinements - _TAKEN):
        raise InputError(
            f"{subject}, but the experiment's filter takes no {' or '.join(lacking)}. Choose "
            "another method."
        )


def _check_grid(result: StudyResult, setting: Setting, key: str, grid: Grid) -> None:
    is_of_a_ring = result.model_facts(None).is_ring or list(result.variables) == [RING_VARIABLE]
    if isinstance(grid, Ring):
        if not is_of_a_ring or setting.by_type:
            raise InputError(
                f"{key} is not a study of a ring with the one variable {RING_VARIABLE}. Give one "
                "of what write_priors or write_observations has written."
            )
        return
    if is_of_a_ring:
        raise InputError(f"{key} is a study of a ring, and the model is on a globe. Give another.")
    by_level = {"weights by level", "half-widths by level"} & setting.refinements
    of_types = [each.vertical_half_width for each in setting.by_type]
    has_vertical = np.isfinite([setting.vertical_half_width, *of_types]).any()
    coordinate = result.levels.coordinate
    if (has_vertical or by_level) and coordinate != GLOBE_COORDINATE:
        raise InputError(
            f"{key} has its vertical distances in {coordinate.distance_name}, and the model has "
            f"them in {GLOBE_COORDINATE.distance_name}. Give a study on pressure levels."
        )


def _check_variables(setting: Setting, key: str, observed_variables: Sequence[str]) -> None:
    """What a setting has for single variables or types must act on some observation."""
    names = [widths.name for widths in setting.by_type]
    for table in (setting.profiles, setting.variable_factors):
        names += table.variables if table else ()
    if names and not set(names) & set(observed_variables):
        raise InputError(
            f"{key} has a setting for each of {listed(dict.fromkeys(names))}, but those observed "
            f"are {listed(observed_variables)}. Label them alike, or observe one of them."
        )
