"""The experiment files that come with ensloc, by name."""

from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "presets"

PRESETS = {file.stem: file for file in sorted(_FOLDER.glob("*.yaml"))}
