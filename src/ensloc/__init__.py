"""Diagnose and verify covariance localization from your own ensemble.

The names in ``__all__`` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ensloc.errors import InputError

if TYPE_CHECKING:
    from ensloc.cli.conduct import run_experiment
    from ensloc.columns import column_statistics
    from ensloc.fitted import load_method
    from ensloc.lengths import localization_lengths
    from ensloc.methods.labelled import eol, m15
    from ensloc.readers.ensemble import open_ensemble
    from ensloc.twin.grids import Globe, Ring

__all__ = [
    "Globe",
    "InputError",
    "Ring",
    "column_statistics",
    "eol",
    "load_method",
    "localization_lengths",
    "m15",
    "open_ensemble",
    "run_experiment",
]

# Imported on first use, so that the command line starts without NumPy or xarray.
_HOMES = {
    "Globe": "ensloc.twin.grids",
    "Ring": "ensloc.twin.grids",
    "column_statistics": "ensloc.columns",
    "eol": "ensloc.methods.labelled",
    "load_method": "ensloc.fitted",
    "localization_lengths": "ensloc.lengths",
    "m15": "ensloc.methods.labelled",
    "open_ensemble": "ensloc.readers.ensemble",
    "run_experiment": "ensloc.cli.conduct",
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("ensloc")
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'ensloc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
