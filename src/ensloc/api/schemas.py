"""The JSON Schemas of study files and experiment files. ``make reference`` renews their copies."""

import json
from pathlib import Path
from typing import Any

from ensloc.methods import registry
from ensloc.runtime.settings.schema import schema_of
from ensloc.study.settings import Study
from ensloc.twin.settings.experiment import Experiment
from ensloc.twin.settings.presets import PRESETS


def schema_text(noun: str) -> str:
    """``noun`` is "study" or "experiment"."""
    schema = _of_study() if noun == Study.NOUN else _of_experiment()
    return json.dumps(schema, indent=1) + "\n"


def _of_study() -> dict[str, Any]:
    methods = registry.spellings(registry.for_studies())
    return schema_of(Study, "ensloc study file", methods)


def _of_experiment() -> dict[str, Any]:
    methods = registry.spellings(registry.cyclable())
    schema = schema_of(Experiment, "ensloc experiment file", methods)
    schema["properties"]["preset"]["anyOf"] = [{"enum": [*sorted(PRESETS), None]}]
    # The preset may have said which kind the model and the observations are.
    for key in ("model", "observations"):
        for form in schema["properties"][key]["anyOf"]:
            if "$ref" in form:
                schema["$defs"][Path(form["$ref"]).name].pop("required", None)
    return schema
