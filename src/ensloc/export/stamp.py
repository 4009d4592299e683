"""What an exported file says about itself, and how text and numbers are written into one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from textwrap import wrap

import numpy as np
import xarray as xr

from ensloc.core.arrays import Floats
from ensloc.runtime.netcdf import Flavour
from ensloc.study.result import Source
from ensloc.study.store.evaluation import write_result

Content = str | Callable[[Path], None]  # a file's text, or what writes it

_WIDTH = 88


@dataclass(frozen=True)
class Stamp:
    source: Source
    method: str
    convention: str
    score: str  # a sentence

    def comment(self, mark: str) -> str:
        source = self.source
        lines = [
            f"ensloc study {quoted(source.request.name)}, result {source.record.result_id}",
            f"Method {self.method}, for {source.size} members",
            *wrap(self.convention, _WIDTH),
            *wrap(self.score, _WIDTH),
        ]
        return "".join(f"{mark} {line}\n" for line in lines)

    def netcdf(self, dataset: xr.Dataset, title: str, flavour: Flavour = "NETCDF4") -> Content:
        stamped = dataset.assign_attrs(
            study=self.source.request.name,
            method=self.method,
            ensemble_size=np.int32(self.source.size),
            comment=f"{self.convention} {self.score}",
        )
        return partial(
            write_result, stamped, title=title, record=self.source.record, flavour=flavour
        )


def quoted(text: str) -> str:
    """A YAML string on one line of ASCII, in which no namelist reader sees the start of a group."""
    escaped = text.encode("unicode_escape").decode()
    return '"' + escaped.translate({ord(c): f"\\x{ord(c):02x}" for c in '"&$'}) + '"'


def number(value: float) -> str:
    """Six digits and no exponent, which YAML readers disagree on. The report shows ? for none."""
    if np.isnan(value):
        return "?"
    return np.format_float_positional(value, precision=6, fractional=False, trim="0")


def span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (values.min(), values.max())))
