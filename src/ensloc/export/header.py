"""What an exported file says about itself."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from textwrap import wrap

import numpy as np
import xarray as xr

from ensloc.export.result import ResultIdentity
from ensloc.export.text import quoted
from ensloc.runtime.netcdf import Flavour, write_netcdf

FileContent = str | Callable[[Path], None]  # a file's text, or what writes it

_WIDTH = 88


@dataclass(frozen=True)
class ExportHeader:
    identity: ResultIdentity
    method: str
    size: int  # members
    convention: str
    score: str  # a sentence

    @property
    def one_line(self) -> str:
        """For a file that has no room for more."""
        return (
            f"ensloc study {quoted(self.identity.study)}, result {self.identity.result_id}, "
            f"method {self.method}, for {self.size} members"
        )

    def comment(self, mark: str) -> str:
        """The header as lines of text, each after the format's comment mark."""
        lines = [
            f"ensloc study {quoted(self.identity.study)}, result {self.identity.result_id}",
            f"Method {self.method}, for {self.size} members",
            *wrap(self.convention, _WIDTH),
            *wrap(self.score, _WIDTH),
        ]
        return "".join(f"{mark} {line}\n" for line in lines)

    def netcdf(
        self, dataset: xr.Dataset, title: str, flavour: Flavour = "NETCDF4"
    ) -> Callable[[Path], None]:
        """What writes the dataset, with the header in its global attributes."""
        identity = self.identity
        described = dataset.assign_attrs(
            study=identity.study,
            method=self.method,
            ensemble_size=np.int32(self.size),
            comment=f"{self.convention} {self.score}",
            cycle_results=json.dumps(identity.cycle_results),
        )

        def write(file: Path) -> None:
            write_netcdf(described, file, title, identity.made, identity.result_id, flavour)

        return write
