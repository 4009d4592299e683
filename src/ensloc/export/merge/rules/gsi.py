"""Merge into GSI's ``gsiparm.anl`` and its EnKF's ``enkf.nml``."""

import numpy as np

from ensloc.core.errors import InputError, listed
from ensloc.core.separation import EARTH_RADIUS
from ensloc.core.vertical import VerticalCoordinate
from ensloc.export.merge.namelist import NamelistFile
from ensloc.export.merge.rules.base import (
    Exported,
    NamelistRules,
    on_repeated_groups,
    require_pressure,
)
from ensloc.export.merge.source import SourceText
from ensloc.export.systems.hybens_info import ENKF_FILE_NAME, FILE_NAME
from ensloc.export.systems.system import SUPPORT_PER_HALF_WIDTH
from ensloc.export.text import number, numbers
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.localization import Setting

_ENVAR = "hybrid_ensemble"
_ENKF = "nam_enkf"
_FROM_FILE = "readin_localization"
_DEFAULT_LENGTHS = {"s_ens_h": 2828.0, "s_ens_v": 30.0}


class GsiRules(NamelistRules):
    title = "GSI"
    usual_file = "gsiparm.anl"
    groups = (_ENVAR,)

    def merge(self, theirs: NamelistFile, ours: Exported) -> list[str]:
        our_keys = NamelistFile.of_lines(ours.lines)
        if _is_on(theirs, _ENVAR, "l_mgbf_loc"):
            reason = (
                "l_mgbf_loc is on, so GSI takes its lengths from mgbf_loc01.nml, and would ignore "
                "these. Turn it off."
            )
            raise theirs.refusal(_ENVAR, "l_mgbf_loc", reason)
        if _is_on(our_keys, _ENVAR, _FROM_FILE) or _is_on(our_keys, _ENVAR, "readin_beta"):
            _check_level_count(theirs, "gridopts", "nsig", ours.texts.get(FILE_NAME))

        remarks = on_repeated_groups(theirs, our_keys)
        remarks += _keep_second_group(theirs, our_keys) + _keep_weights(theirs, our_keys)
        for key in ("nsclgrp", "ngvarloc", "naensloc"):
            is_ours = our_keys.has(_ENVAR, key)
            if not is_ours and theirs.has(_ENVAR, key) and theirs.number_if_plain(_ENVAR, key) != 1:
                theirs.set(_ENVAR, key, "1")
                remarks.append(f"{key} is now 1, since this setting has one pair of lengths.")
        if _is_unknown(theirs, _ENVAR, "l_mgbf_loc"):
            remarks.append("Your script must turn l_mgbf_loc off for these lengths.")
        if _may_be_on(theirs, _ENVAR, "l_timloc_opt"):
            theirs.set(_ENVAR, "l_timloc_opt", ".false.")
            remarks.append("l_timloc_opt is now off, since these lengths are for all times.")
        theirs.take(our_keys)
        return remarks + _remarks_on_ensemble(theirs, our_keys)

    def withheld_files(self, source: SourceText, ours: Exported) -> list[str]:
        our_keys = NamelistFile.of_lines(ours.lines)
        needs_own_weights = _reads_own_weights(self.read(source), our_keys)
        return [FILE_NAME] if needs_own_weights and not _is_on(our_keys, _ENVAR, _FROM_FILE) else []

    def current(
        self, theirs: NamelistFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        _refuse_lengths_from_file(theirs, _ENVAR)
        horizontal, vertical = (
            theirs.number(_ENVAR, key, default) for key, default in _DEFAULT_LENGTHS.items()
        )
        remarks = []
        kind, units = ("pressure", "ln p") if vertical < 0 else ("level", "levels")
        if kind != coordinate.kind:
            vertical = np.inf
            remarks.append(f"s_ens_v is in {units}, so the vertical half-width is left out.")
        if any(theirs.number(_ENVAR, key, 1) > 1 for key in ("nsclgrp", "ngvarloc")):
            remarks.append("It is the first of the file's several pairs of lengths.")
        half_widths = HALF_WIDTH_PER_DALEY_LENGTH * np.array([horizontal, abs(vertical)])
        return Setting(*half_widths.tolist()), remarks


class GsiEnkfRules(NamelistRules):
    title = "GSI's EnKF"
    usual_file = "enkf.nml"
    groups = (_ENKF,)

    def merge(self, theirs: NamelistFile, ours: Exported) -> list[str]:
        for key in ("modelspace_vloc", "use_correlated_oberrs"):
            if _is_on(theirs, _ENKF, key):
                reason = (
                    f"{key} is on, so the EnKF takes its vertical taper from vlocal_eig.dat, and "
                    "would ignore this one. Turn it off, or make that file with --to gsi "
                    "--variance 0.99."
                )
                raise theirs.refusal(_ENKF, key, reason)
        our_keys = NamelistFile.of_lines(ours.lines)
        remarks = on_repeated_groups(theirs, our_keys)
        if ENKF_FILE_NAME in ours.texts:
            _check_level_count(theirs, _ENKF, "nlevs", ours.texts[ENKF_FILE_NAME])
            remarks.append(f"Give the EnKF {ENKF_FILE_NAME} under the name {FILE_NAME}.")
        if _may_be_on(theirs, _ENKF, "letkf_novlocal"):
            theirs.set(_ENKF, "letkf_novlocal", ".false.")
            remarks.append("letkf_novlocal is now off, since it would drop the vertical taper.")
        least_factor = theirs.number_if_plain(_ENKF, "covl_minfact")
        if least_factor is not None and least_factor < 1:
            theirs.set(_ENKF, "covl_minfact", "1.0")
            remarks.append("covl_minfact is now 1, since it would shorten these lengths.")
        if _is_on(theirs, _ENKF, "letkf_flag"):
            remarks.append(
                "letkf_flag stays on, so the score does not hold: it is for the serial filter. "
                "Tuning for scale-letkf comes nearer, whose taper is of the combined distance too."
            )
        switches = ("modelspace_vloc", "letkf_flag", "use_correlated_oberrs")
        in_scripts = [key for key in switches if _is_unknown(theirs, _ENKF, key)]
        if in_scripts:
            remarks.append(f"Your script must turn {listed(in_scripts)} off for these lengths.")
        theirs.take(our_keys)
        return remarks

    def current(
        self, theirs: NamelistFile, coordinate: VerticalCoordinate
    ) -> tuple[Setting, list[str]]:
        require_pressure(coordinate, self.title)
        _refuse_lengths_from_file(theirs, _ENKF)
        km = abs(theirs.number(_ENKF, "corrlengthnh", 2800))  # a negative one is the longest
        vertical = theirs.number(_ENKF, "lnsigcutoffnh", 2)
        remarks = ["It is that of the northern hemisphere."]
        if _is_on(theirs, _ENKF, "modelspace_vloc"):
            remarks.append("With modelspace_vloc, check the vertical one against vlocal_eig.dat.")
        return Setting(km / SUPPORT_PER_HALF_WIDTH, vertical / SUPPORT_PER_HALF_WIDTH), remarks


def _is_on(file: NamelistFile, group: str, key: str) -> bool:
    """False too for a switch that a script fills in."""
    try:
        return file.flag(group, key, default=False)
    except InputError:
        return False


def _is_unknown(file: NamelistFile, group: str, key: str) -> bool:
    """Whether a script fills the switch in."""
    try:
        file.flag(group, key, default=False)
    except InputError:
        return True
    return False


def _may_be_on(file: NamelistFile, group: str, key: str) -> bool:
    return _is_on(file, group, key) or _is_unknown(file, group, key)


def _check_level_count(theirs: NamelistFile, group: str, key: str, table: str | None) -> None:
    count = theirs.number_if_plain(group, key)
    if table is not None and count is not None and count != int(table[:4]):
        reason = (
            f"the model has {count:g} levels, but {FILE_NAME} is for {int(table[:4])}, and GSI "
            "would stop. Give --levels the model's."
        )
        raise theirs.refusal(group, key, reason)


def _keep_second_group(theirs: NamelistFile, ours: NamelistFile) -> list[str]:
    """Their second group of variables, such as the hydrometeors, keeps its lengths.

    They are added to ``ours``.
    """
    if theirs.number_if_plain(_ENVAR, "ngvarloc") != 2:
        return []
    is_from_file = _is_on(ours, _ENVAR, _FROM_FILE) or _is_on(ours, _ENVAR, "readin_beta")
    if is_from_file or _is_on(theirs, _ENVAR, _FROM_FILE) or ours.number(_ENVAR, "ngvarloc", 1) > 1:
        reason = (
            "ngvarloc gives a second group of variables lengths of its own, which this export "
            "would replace. If that is what you want, set it to 1."
        )
        raise theirs.refusal(_ENVAR, "ngvarloc", reason)

    bands = int(ours.number(_ENVAR, "nsclgrp", 1))
    smallest_band = 2 * int(theirs.number(_ENVAR, "nsclgrp", 1))
    kept = {}
    for key, default in _DEFAULT_LENGTHS.items():
        kept[key] = theirs.numbers(_ENVAR, key).get(smallest_band, default)
        lengths = list(ours.numbers(_ENVAR, key).values())
        lengths[bands:bands] = [kept[key]] * bands
        ours.set(_ENVAR, key, numbers(lengths))
    ours.set(_ENVAR, "ngvarloc", "2")
    ours.set(_ENVAR, "naensloc", str(3 * bands - 1))
    return [f"The second group of variables keeps its {number(kept['s_ens_h'])} km."]


def _reads_own_weights(theirs: NamelistFile, ours: NamelistFile) -> bool:
    """Whether GSI may take weights from ``hybens_info``, though this export has none."""
    return _may_be_on(theirs, _ENVAR, "readin_beta") and not ours.has(_ENVAR, "readin_beta")


def _keep_weights(theirs: NamelistFile, ours: NamelistFile) -> list[str]:
    """Our ``hybens_info`` replaces theirs, and its weights may only fill their columns."""
    if not _reads_own_weights(theirs, ours):
        return []
    if not _is_on(ours, _ENVAR, _FROM_FILE):
        return [f"readin_beta stays, so no {FILE_NAME} is written. Keep yours for its weights."]
    if not theirs.has(_ENVAR, "beta_s0"):
        reason = (
            f"readin_beta is on, but the new {FILE_NAME} has no weights, and would turn your "
            "static covariance off. Give beta_s0 its weight."
        )
        raise theirs.refusal(_ENVAR, "readin_beta", reason)
    theirs.set(_ENVAR, "readin_beta", ".false.")
    return [f"readin_beta is now off, since the new {FILE_NAME} has no weights. beta_s0 counts."]


def _remarks_on_ensemble(theirs: NamelistFile, ours: NamelistFile) -> list[str]:
    remarks = []
    truncation = theirs.number_if_plain(_ENVAR, "jcap_ens")
    shortest = min(ours.numbers(_ENVAR, "s_ens_h").values(), default=np.inf)
    is_global = not theirs.number_if_plain(_ENVAR, "regional_ensemble_option")
    if is_global and truncation and shortest < np.pi * EARTH_RADIUS / truncation:
        remarks.append(
            f"With jcap_ens = {truncation:g}, the global GSI lengthens an s_ens_h below "
            f"{np.pi * EARTH_RADIUS / truncation:.0f} km to that, and the score does not hold."
        )
    if ours.number(_ENVAR, "ngvarloc", 1) > 1 and ours.has(_ENVAR, "r_ensloccov4var"):
        remarks.append("In anavinfo's control_vector, add 10 to the second group's itracer.")
    return remarks


def _refuse_lengths_from_file(theirs: NamelistFile, group: str) -> None:
    if theirs.flag(group, _FROM_FILE, default=False):
        reason = (
            f"{_FROM_FILE} is on, so the lengths are in {FILE_NAME}. Leave out --merge, and give "
            "analysis.current a typical pair of them."
        )
        raise theirs.refusal(group, _FROM_FILE, reason)
