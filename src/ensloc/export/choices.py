"""Settle the method and the model of an export, or say why it cannot be made."""

from ensloc.core.errors import InputError, listed, suggestion
from ensloc.export.formats import FORMATS, SYSTEMS
from ensloc.export.horizontal import diagnosed_lengths, elf_lengths, given_lengths
from ensloc.export.job import Job
from ensloc.export.levels import check_model_levels
from ensloc.export.options import Options
from ensloc.methods import registry
from ensloc.methods.elf.variants import ELF
from ensloc.study.result import Source

_FALLBACK = registry.BEST_FIXED.name  # for a study that scored nothing that the format can hold


def choose_format(given: str, options: Options) -> str:
    if (name := given.lower()) not in FORMATS:
        raise InputError(f"There is no format {given!r}. {suggestion(given, FORMATS)}")
    for option in options.given:
        if option not in ("levels", *FORMATS[name].options):
            takers = [other for other, each in FORMATS.items() if option in each.options]
            raise InputError(
                f"{name} has no use for --{option.replace('_', '-')}. Leave it out, or export to "
                f"{listed(takers)}."
            )
    return name


def choose_method(source: Source, to: str, given: str | None) -> str:
    """By default the best verified one that the format can hold, if only in a simpler form."""
    refittable = [method.name for method in registry.fitted_to_sums()]
    held = [name for name in dict.fromkeys([*source.ranking, *refittable]) if _holds(to, name)]
    if given is None:
        return next(
            (n for n in source.ranking if n in held and n != registry.UNLOCALIZED.name), _FALLBACK
        )
    method = registry.find(given)
    if method is None or not method.is_scorable:
        raise InputError(f"There is no method {given!r}. {suggestion(given.upper(), held)}")
    name = method.name
    if name in held:
        return name
    if _holds(to, name):
        need = method.study_addition
        raise InputError(f"The study did not fit {name}. Add {need}, and run it again.")
    elsewhere = (
        "--to dart, which has SEC" if _holds("dart", name) else "ensloc.load_method in Python"
    )
    raise InputError(
        f"{name} adapts to each ensemble, but {to} takes a fixed localization. Use {elsewhere}, "
        f"or choose from: {listed(held, 30)}."
    )


def choose_job(source: Source, to: str, options: Options, method: str | None = None) -> Job:
    kind, diagnosed = FORMATS[to], source.levels.take(source.has_data)
    for label in options.name or ():
        if label not in source.variables:
            raise InputError(f"--name has {label!r}. {suggestion(label, source.variables)}")
    if options.levels is not None:
        levels = diagnosed.coordinate.levels(options.levels)
    elif kind.order == "surface first":
        levels = diagnosed.take(diagnosed.bottom_up)
    else:
        levels = diagnosed.take(diagnosed.bottom_up[::-1])
    check_model_levels(levels, diagnosed)
    if len(levels) < 2 and to in SYSTEMS:
        raise InputError(
            f"One level has no vertical localization for {to}. Give the study and --levels two "
            "or more, or export to netcdf or csv."
        )
    horizontal, per_level = None, kind.horizontal == "per level"
    if options.horizontal_length is not None:
        horizontal = given_lengths(options.horizontal_length, levels, per_level=per_level)
    elif (
        kind.horizontal
        and source.elf
        and (not source.lengths or choose_method(source, to, method) == ELF.name)
    ):
        horizontal = elf_lengths(source.elf, levels)
    elif kind.horizontal:
        horizontal = diagnosed_lengths(source, levels, per_level=per_level)
    if not kind.follows_model_order and levels.bottom_up[0] != 0:
        levels, horizontal = (
            levels.take(levels.bottom_up),
            horizontal and horizontal._replace(km=horizontal.km[::-1]),
        )
    return Job(source, options, levels, horizontal)


def _holds(to: str, method: str) -> bool:
    own = registry.named(method)
    return FORMATS[to].has_sec if own.after_sec else own.has_fixed_factor
