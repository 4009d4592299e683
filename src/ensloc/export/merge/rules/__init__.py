"""One module for each kind of file that an export can be merged into."""

from typing import Any

from ensloc.core.errors import InputError
from ensloc.export.merge.rules.base import MergeRules
from ensloc.export.merge.rules.dart import DartRules
from ensloc.export.merge.rules.gsi import GsiEnkfRules, GsiRules
from ensloc.export.merge.rules.jedi_filter import GetkfRules, LetkfRules
from ensloc.export.merge.rules.jedi_var import BumpRules, DiffusionRules
from ensloc.export.merge.rules.saber import VerticalMatrixRules
from ensloc.export.merge.rules.scale_letkf import ScaleLetkfRules

_RULES: dict[str, MergeRules[Any]] = {
    "dart": DartRules(),
    "gsi": GsiRules(),
    "gsi-enkf": GsiEnkfRules(),
    "jedi-var": BumpRules(),
    "bump": BumpRules(),
    "saber": VerticalMatrixRules(),
    "saber-diffusion": DiffusionRules(),
    "jedi-letkf": LetkfRules(),
    "jedi-getkf": GetkfRules(),
    "scale-letkf": ScaleLetkfRules(),
}


def rules_for(to: str) -> MergeRules[Any]:
    """By the name of a format or a system."""
    if to not in _RULES:
        raise InputError(
            f"ensloc cannot merge for {to}. Leave out --merge, which is for {', '.join(_RULES)}."
        )
    return _RULES[to]
