"""The methods that a study's trials score beside the tuned taper."""

from collections.abc import Mapping

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.methods import registry
from ensloc.methods.method import Method
from ensloc.methods.modes import ROUNDING
from ensloc.study.diagnoses.inputs import EvaluationInput
from ensloc.study.diagnoses.interface import Pooled
from ensloc.study.diagnoses.trials.settings import AnalysisKeys
from ensloc.study.diagnoses.trials.setup import TrialSetup
from ensloc.verification.trials.comparison import Contender
from ensloc.verification.trials.localization import Setting


def plain_contenders(keys: AnalysisKeys) -> dict[str, Contender]:
    """Those that need nothing of the study."""
    contenders = {registry.UNLOCALIZED.name: Contender(Setting(), is_tuned=False)}
    if keys.current:
        current = Setting(
            keys.current.horizontal_half_width,
            keys.current.vertical_half_width or np.inf,
            with_sec=keys.current.sampling_error_correction,
        )
        contenders[registry.CURRENT_SETTING.name] = Contender(current, is_tuned=False)
    with_sec = Contender(Setting(with_sec=True), is_tuned=True)
    return contenders | {registry.SAMPLING_ERROR_CORRECTION.name: with_sec}


def study_contenders(
    setup: TrialSetup, evaluation: EvaluationInput, earlier: Mapping[str, Pooled]
) -> dict[str, Contender]:
    """The half-widths that other diagnoses give, and the study's valid fixed factors."""
    if setup.is_split_in_space:
        return {}  # they would be fitted to the half that verifies too

    contenders = {}
    for pooled in earlier.values():
        for name, half_widths in pooled.half_widths(setup.training, setup.design.size).items():
            contenders[name] = Contender(Setting(*half_widths), is_tuned=False)

    size = min(evaluation.request.sizes, key=lambda size: abs(size - setup.design.size))
    sums = evaluation.sums(setup.training, size)
    for method in _fixed_methods(evaluation.request.methods):
        factor = np.broadcast_to(method.fit_to_sums(sums).factor, sums.count.shape)
        factor = np.where(sums.count > 0, np.nan_to_num(factor), 0)
        if _is_valid(factor):
            setting = Setting(column_factor=factor, column_factor_name=method.name)
            contenders[method.name] = Contender(setting, is_tuned=True)
    return contenders


def _fixed_methods(names: list[str]) -> list[Method]:
    """A method that has a repaired form is tried in that."""
    methods = {}
    for method in map(registry.named, names):
        if method in (registry.UNLOCALIZED, registry.USUAL_CHOICE):
            continue
        if method.needs_sums and method.has_fixed_factor and not method.after_sec:
            valid = registry.repaired(method)
            methods[valid.name] = valid
    return list(methods.values())


def _is_valid(factor: Floats) -> bool:
    """Whether the localized covariance is sure to be one."""
    matrix = factor.reshape(factor.shape[0] * factor.shape[1], -1)
    is_symmetric = np.allclose(matrix, matrix.T, rtol=0, atol=ROUNDING)
    return bool(is_symmetric and np.linalg.eigvalsh(matrix)[0] >= -ROUNDING)
