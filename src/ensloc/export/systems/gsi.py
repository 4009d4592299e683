"""GSI's EnVar.

Follows GSI b0e3cba: gsimod.F90, hybrid_ensemble_isotropic.F90 and control_vectors.f90. Its filters
approximate exp(−r²/2L²), so both keys are Daley lengths. Each key lists the bands of the first
group of variables, largest first, then those of the second, and then the lengths that split them.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ensloc.core.arrays import Floats
from ensloc.core.vertical import Levels
from ensloc.export.systems import hybens_info
from ensloc.export.systems.hybens_info import HybensInfo
from ensloc.export.systems.profiles import (
    BETWEEN_VARIABLES,
    BY_LEVEL,
    BY_VARIABLE,
    ByLevel,
    factors_of,
    levels_note,
    with_half_widths_read,
)
from ensloc.export.systems.recursive_filter import longest_in_levels, root_in_levels, root_in_ln_p
from ensloc.export.systems.system import NamedSystem, SystemFiles, value_of, values_of
from ensloc.export.text import number, numbers, quoted
from ensloc.methods.taper_shapes import HALF_WIDTH_PER_DALEY_LENGTH
from ensloc.verification.trials.level_filter import LevelFilter
from ensloc.verification.trials.localization import Setting, SystemTaper, gaussian_profile
from ensloc.verification.trials.refinements import Band
from ensloc.verification.trials.trial import Scheme

LONGEST_KM = 5500  # the global GSI cuts a longer s_ens_h to this
_MOST_LEVELS = 128  # stands in for a number of levels that is not known
_WEIGHTS_BY_LEVEL = "weights by level"
_NO_LEVELS = (
    "The score is for GSI's filter on the study's levels. Give the model's --levels to score it on "
    "those, and to get a hybens_info too."
)


class GsiEnvar(NamedSystem):
    name = "gsi"
    title = "GSI"
    scheme = Scheme("envar", SystemTaper(gaussian_profile, gaussian_profile))
    analysis_in_words = "EnVar, and a horizontal Gaussian times GSI's vertical recursive filter"
    refinements_taken = frozenset(
        {"static covariance", _WEIGHTS_BY_LEVEL, "bands", BY_LEVEL, BY_VARIABLE, BETWEEN_VARIABLES}
    )
    coordinate_kinds = ("pressure", "level")
    other_coordinates = "Run the study on pressure levels, or on the model's own."
    comment_mark = "!"
    file_name = "hybrid_ensemble.nml"
    folder_name = "gsi"
    options = ("levels",)

    def takes(self, setting: Setting) -> bool:
        return super().takes(setting) and len(_groups(setting)) <= 2

    def variable_groups(self, groups: Sequence[Sequence[str]]) -> list[list[str]]:
        """It has two: here the water, and all else."""
        labels = [label for group in groups for label in group]
        water = [label for label in labels if _is_water(label)]
        others = [label for label in labels if not _is_water(label)]
        return [group for group in (others, water) if group]

    def files_for(self, setting: Setting) -> SystemFiles:
        lines = self._lines(setting)
        levels = self.levels_for(setting)
        read = HybensInfo(
            np.array(values_of("s_ens_h", lines))[:, np.newaxis],
            np.array(values_of("s_ens_v", lines))[:, np.newaxis],
            np.array(values_of("beta_s0", lines)),
            np.array(values_of("beta_e0", lines)),
        )
        if not (self.has_model_levels or setting.refinements & {BY_LEVEL, _WEIGHTS_BY_LEVEL}):
            return SystemFiles(lines, self._as_read(setting, read, lines), notes=[_NO_LEVELS])

        table = self._table(setting, len(levels))
        in_file = table.as_read()
        if BY_LEVEL in setting.refinements:
            read = read._replace(km=in_file.km, vertical=in_file.vertical)
        if _WEIGHTS_BY_LEVEL in setting.refinements:
            read = in_file._replace(km=read.km, vertical=read.vertical)
        notes = [levels_note(levels, hybens_info.FILE_NAME)]
        if setting.hybrid is None:
            notes.append(
                f"The weights in {hybens_info.FILE_NAME} only fill their columns: leave "
                "readin_beta off, or copy yours in."
            )
        further = {hybens_info.FILE_NAME: table.text}
        return SystemFiles(lines, self._as_read(setting, read, lines), further, notes)

    def _scheme_on(self, levels: Levels) -> Scheme:
        root = root_in_ln_p if levels.coordinate.kind == "pressure" else root_in_levels
        surface_first = LevelFilter.on(levels.take(levels.bottom_up), root)
        level_filter = replace(surface_first, encloses_horizontal=True)
        shape = self.scheme.shape._replace(level_filter=level_filter)
        return self.scheme._replace(shape=shape)

    def _lines(self, setting: Setting) -> str:
        table = self._table(setting, 1)
        groups = _groups(setting)
        is_by_level = BY_LEVEL in setting.refinements
        units = "A negative s_ens_v is in ln p"
        if self.coordinate.kind == "level":
            units = "A positive s_ens_v is in levels"
        comments = [f"Put these keys into the group that gsiparm.anl has. {units}."]
        keys = {
            "readin_localization": ".true." if is_by_level else ".false.",
            "s_ens_h": numbers(table.km[:, 0]),
            "s_ens_v": numbers(table.vertical[:, 0]),
        }
        if is_by_level:
            comments.append(f"The lengths by level in {hybens_info.FILE_NAME} replace these means.")
        if len(table.km) == 1:
            comments.append("If you have nsclgrp, ngvarloc or naensloc, they must be 1.")
        else:
            keys |= _keys_of_blocks(setting, groups)
        if len(groups) > 1:
            comments.append(
                "In anavinfo's control_vector, itracer must be above 10 for exactly the variables "
                f"that stand for {', '.join(map(quoted, groups[1]))}."
            )
        if setting.hybrid is not None:
            keys["readin_beta"] = ".true." if setting.hybrid.levels else ".false."
            keys["beta_s0"] = number(float(np.mean(setting.hybrid.static_weight)))
            keys["beta_e0"] = number(float(np.mean(setting.hybrid.ensemble_weight)))
        if table.km.max() >= LONGEST_KM:
            comments.append(f"The global GSI takes no s_ens_h above {LONGEST_KM} km.")
        assignments = [f"   {key} = {value}," for key, value in keys.items()]
        return "\n".join(
            [*(f"! {text}" for text in comments), "&HYBRID_ENSEMBLE", *assignments, "/"]
        )

    def _setting(self, lines: str) -> Setting:
        last_band = int(max(values_of("nsclgrp", lines), default=1)) - 1
        return Setting(
            HALF_WIDTH_PER_DALEY_LENGTH * values_of("s_ens_h", lines)[last_band],
            HALF_WIDTH_PER_DALEY_LENGTH * abs(values_of("s_ens_v", lines)[last_band]),
        )

    def _table(self, setting: Setting, count: int) -> HybensInfo:
        """For ``count`` levels: all of the model's, or one that has their means."""
        levels = self.levels_for(setting)
        bands: list[Band | Setting] = [*setting.larger_bands, setting]
        lengths = []
        for group in _groups(setting):
            factors = np.array(factors_of(setting, group, levels)) / HALF_WIDTH_PER_DALEY_LENGTH
            if count == 1:
                factors = np.exp(np.log(factors).mean(axis=1, keepdims=True))
            for band in bands:
                km = band.horizontal_half_width * factors[0]
                vertical = self._signed(self.finite_vertical(band.vertical_half_width) * factors[1])
                lengths.append(np.broadcast_to([km, vertical], (2, count)))
        # A split with no vertical length smooths each level by itself.
        lengths += [
            np.broadcast_to([[band.split], [0]], (2, count)) for band in setting.larger_bands
        ]
        km, vertical = np.swapaxes(lengths, 0, 1)
        table = HybensInfo(np.minimum(km, LONGEST_KM), vertical)

        hybrid = setting.hybrid
        if hybrid is None or count == 1:
            return table
        weights = np.array([hybrid.static_weight, hybrid.ensemble_weight])
        if hybrid.levels:
            weights = weights @ self.coordinate.levels(hybrid.levels).weights_onto(levels).T
        return table._replace(static_weight=weights[0], ensemble_weight=weights[1])

    def _signed(self, lengths: Floats) -> Floats:
        if self.coordinate.kind == "pressure":
            return -lengths
        count = _MOST_LEVELS if self.levels is None else int(np.ptp(self.levels.values)) + 1
        return np.minimum(lengths, longest_in_levels(count))

    def _as_read(self, setting: Setting, read: HybensInfo, lines: str) -> Setting:
        levels = self.levels_for(setting)
        groups = _groups(setting)
        count = len(setting.larger_bands) + 1
        horizontal = HALF_WIDTH_PER_DALEY_LENGTH * read.km
        vertical = HALF_WIDTH_PER_DALEY_LENGTH * np.abs(read.vertical)
        last_bands = count * np.arange(1, len(groups) + 1) - 1
        by_group = [ByLevel(horizontal[block], vertical[block]) for block in last_bands]
        as_read = with_half_widths_read(setting, groups, by_group, levels)

        if setting.larger_bands:
            splits = read.km[count * len(groups) :, 0]
            larger = zip(splits, horizontal[:, 0], vertical[:, 0], strict=False)
            as_read = replace(
                as_read,
                larger_bands=tuple(Band(*map(float, band)) for band in larger),
                between_bands=value_of("r_ensloccov4scl", lines),
            )
        hybrid = setting.hybrid
        if hybrid is not None:
            weights = np.array([read.static_weight, read.ensemble_weight])
            if hybrid.levels:
                weights = weights @ levels.weights_onto(self.coordinate.levels(hybrid.levels)).T
            static, ensemble = map(tuple, weights.tolist())
            hybrid = replace(hybrid, static_weight=static, ensemble_weight=ensemble)
        return replace(as_read, hybrid=hybrid)


def _is_water(label: str) -> bool:
    return label.upper().startswith(("Q", "RH"))


def _groups(setting: Setting) -> list[list[str]]:
    """The variables that share their half-widths and factors, with those of water last."""
    traits: dict[str, list[object]] = {}
    if profiles := setting.profiles:
        for label, *rows in zip(
            profiles.variables, profiles.horizontal, profiles.vertical, strict=True
        ):
            traits[label] = list(rows)
    if factors := setting.variable_factors:
        for label, row in zip(factors.variables, factors.factors, strict=True):
            traits.setdefault(label, []).append(row)
    groups: dict[tuple[object, ...], list[str]] = {}
    for label, own in traits.items():
        groups.setdefault(tuple(own), []).append(label)
    return sorted(groups.values(), key=lambda group: all(map(_is_water, group))) or [[]]


def _keys_of_blocks(setting: Setting, groups: list[list[str]]) -> dict[str, str]:
    bands = len(setting.larger_bands) + 1
    keys = {
        "nsclgrp": str(bands),
        "ngvarloc": str(len(groups)),
        "naensloc": str(bands * len(groups) + bands - 1),
    }
    if bands > 1:
        keys["r_ensloccov4scl"] = number(setting.between_bands)
        keys["global_spectral_filter_sd"] = ".false."
        keys["assign_vdl_nml"] = ".false."
    if len(groups) > 1:
        between = 1.0
        if factors := setting.variable_factors:
            first, second = (factors.variables.index(group[0]) for group in groups)
            between = factors.factors[first][second]
        keys["r_ensloccov4var"] = number(between)
    return keys
