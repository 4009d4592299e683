"""Write the demo as a user would have it: ordinary files, and a study file beside them."""

from pathlib import Path

from ensloc.cli.demo.atmosphere import CYCLES, synthetic_cycle
from ensloc.core.errors import InputError
from ensloc.runtime.atomic import replacing, write_text
from ensloc.runtime.progress import ProgressUpdate, announce

_DATA = "synthetic"
_HEADING = "# Written by `ensloc demo`. The ensemble is synthetic."
_STUDY = f"""{_HEADING}
# Change a key and try `ensloc run study.yaml`: only what is out of date is repeated.
name: Synthetic demo
output: results
input:
  path: "{_DATA}/{{cycle:%Y%m%d%H}}.nc"
sampling: {{size: 40, seed: 0}}
verify: 2
methods: [RAW, SINGLE, SELF, ALL, GC, GCLEV, DWD, SEC, SEC+GC, SEC+ALL, SEC+SELF, SEC+SINGLE, M15,
          GGF, CER, MAP, NICE, LEARNED, SINGLE-PSD]
m15:                 # horizontal and vertical lengths, of rain too; `m15: {{}}` suits a real grid
  target_size: 40    # for 40 members, and not for all 1000
  pairs: 30          # these three are low, because the grid has only 64 columns
  min_pairs: 12
  repeats: 3
regions:
  raining: {{variable: QR, above: 1.0e-6}}
  dry: {{variable: QR, below: 1.0e-6}}
"""


def write_demo(folder: Path) -> Path:
    """Write what is not there yet, and return the study file."""
    study = folder / "study.yaml"
    try:
        _write_study(study)
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None
    for index, cycle in enumerate(CYCLES):
        announce(ProgressUpdate("step", "Generating a synthetic ensemble", index, len(CYCLES)))
        file = folder / _DATA / f"{cycle:%Y%m%d%H}.nc"
        if not file.exists():
            with replacing(file) as unfinished:
                synthetic_cycle(index).to_netcdf(unfinished, engine="netcdf4")
    return study


def _write_study(study: Path) -> None:
    """An earlier demo's file stays as the user left it, and nothing else is written over."""
    if study.is_file() and study.read_bytes().startswith(_HEADING.encode()):
        return
    for path in (study, study.parent / _DATA):
        if path.exists():
            raise InputError(f"{path} is not the demo's own. Give the demo another folder.")
    write_text(study, _STUDY)
