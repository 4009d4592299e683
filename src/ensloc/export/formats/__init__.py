"""One module per format. Each fits what its system can take, and writes that."""

from ensloc.export.formats.base import Format
from ensloc.export.formats.bump import Bump
from ensloc.export.formats.csv import Csv
from ensloc.export.formats.dart import Dart
from ensloc.export.formats.gsi import Gsi
from ensloc.export.formats.netcdf import NetCdf
from ensloc.export.formats.saber import Saber
from ensloc.export.formats.scale_letkf import ScaleLetkf
from ensloc.export.formats.uniform import (
    DiffusionYaml,
    GsiEnkfNamelist,
    JediGetkfYaml,
    JediLetkfYaml,
    PdafLines,
)

SYSTEM_FORMATS: dict[str, type[Format]] = {
    "saber": Saber,
    "bump": Bump,
    "saber-diffusion": DiffusionYaml,
    "jedi-letkf": JediLetkfYaml,
    "jedi-getkf": JediGetkfYaml,
    "dart": Dart,
    "gsi": Gsi,
    "gsi-enkf": GsiEnkfNamelist,
    "scale-letkf": ScaleLetkf,
    "pdaf": PdafLines,
}
FORMATS: dict[str, type[Format]] = {"netcdf": NetCdf, "csv": Csv, **SYSTEM_FORMATS}
