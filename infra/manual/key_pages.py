"""The pages of the keys, from the JSON Schemas of their models."""

import json
from collections.abc import Iterator
from typing import Any

from tables import one_of, table

from ensloc.api.schemas import schema_text

Schema = dict[str, Any]

_STUDY_OPENING = """\
A study is one YAML file, which `ensloc init` drafts. Only `output` and `input.path` are required.
[Study and experiment files](files.md) says how they may be spelt, and how an editor completes them.

```yaml
output: results
input:
  path: "data/{cycle}/mem{member}.nc"
analysis: {system: dart, members: 40}
```

`methods` takes [the 13 of the ranking](../methods/ranking.md#the-13-methods),
[adaptive ones](../methods/adaptive.md), [repaired EOLs](export.md#a-valid-matrix) and
[fitted tapers](export.md#fitted-tapers). With `analysis` it also takes
[those beyond one taper](../methods/refined.md). [Levels](levels.md) has more on `levels`."""
_EXPERIMENT_OPENING = """\
An experiment file describes [a twin experiment](../guides/experiments.md). Every key has a default,
and those suit Lorenz-96. For an atmosphere, start from [a preset](../measured/presets.md):

```yaml
preset: dry-core
members: [10, 20]
observations: {stations: 90}
```

A section keeps the preset's other keys, unless it changes the `kind`. `inflation` and `scenarios`
replace the preset's."""

# The page that tells more, by section.
_STUDY_TOPICS = {
    "input": "[Inputs](inputs.md)",
    "input.vertical": "[Levels](levels.md)",
    "domain": "[Choosing the columns](inputs.md#choosing-the-columns)",
    "sampling": "[The correlation ranking](../methods/ranking.md)",
    "analysis": "[Tuning from an ensemble](../guides/ensemble.md)",
    "analysis.static": "[Tuning a hybrid](../guides/hybrid.md)",
    "analysis.withholding": "[Tuning from observations](../guides/observations.md)",
    "m15": "[Lengths from one ensemble](../methods/m15.md)",
    "elf": "[The empirical localization function](../methods/elf.md)",
    "regions": "[Regions](../guides/paper.md#regions)",
    "schedule": "[Running on a schedule](../guides/schedule.md)",
    "cluster": "[Running on a cluster](../guides/cluster.md). A batch system also takes "
    "[dask-jobqueue's keys](batch.md#keys), such as `cores`, `memory`, `walltime` and `queue`",
}
_EXPERIMENT_TOPICS = {
    "model": "[Models and observations](../methods/filter.md#models-and-observations)",
    "gc": "[Tuning](../methods/filter.md#tuning)",
    "inflation": "[Tuning](../methods/filter.md#tuning)",
    "studies": "[From an experiment to a study](../guides/experiments.md#try-a-studys-result)",
}


def study_key_page() -> list[str]:
    keys = _KeyTables("study", _STUDY_TOPICS, links={})
    return ["# Study keys", _STUDY_OPENING, *keys.blocks()]


def experiment_key_page() -> list[str]:
    keys = _KeyTables("experiment", _EXPERIMENT_TOPICS, links={"cluster": "study-keys.md#cluster"})
    return ["# Experiment keys", _EXPERIMENT_OPENING, *keys.blocks()]


class _KeyTables:
    """A table for each section of a file. One that stands in two places is shown at the first."""

    def __init__(self, noun: str, topics: dict[str, str], links: dict[str, str]) -> None:
        self._schema = json.loads(schema_text(noun))
        self._topics = topics
        self._links = dict(links)  # by the last part of a section's name, or by its models
        self._waiting: list[tuple[str, list[Schema]]] = []

    def blocks(self) -> Iterator[str]:
        yield "## Top level"
        yield self._table("", self._schema)
        yield from self._inner_sections()

    def _inner_sections(self) -> Iterator[str]:
        """Those that the last tables have led to, each followed by its own."""
        waiting, self._waiting = self._waiting, []
        for name, forms in sorted(waiting, key=lambda section: section[0] == "cluster"):
            yield f"{'###' if '.' in name else '##'} {name}"
            if name in self._topics:
                yield f"See {self._topics[name]}."
            kinds_by_table: dict[str, list[str]] = {}
            for form in forms:
                kinds = _choices(form["properties"].get("kind", {}))
                kinds_by_table.setdefault(self._table(f"{name}.", form), []).extend(kinds)
            for text, kinds in kinds_by_table.items():
                if kinds:
                    yield f"With {' or '.join(f'`kind: {kind}`' for kind in kinds)}:"
                yield text
            yield from self._inner_sections()

    def _table(self, prefix: str, section: Schema) -> str:
        rows = []
        keys = section["properties"]
        required = section.get("required", [])
        for key in sorted(keys, key=lambda key: key not in required):
            if "description" in keys[key]:
                meaning, default = _meaning_and_default(keys[key])
                label = self._label(prefix, key, keys[key])
                rows.append((label, meaning, "Required" if key in required else default))
        return table(["Key", "Meaning", "Default"], rows)

    def _label(self, prefix: str, key: str, schema: Schema) -> str:
        """A key that holds further keys links to their table."""
        models = list(dict.fromkeys(each["$ref"] for each in _forms(schema) if "$ref" in each))
        if not models:
            return f"`{key}`"
        link = self._links.get(key) or self._links.get(" ".join(models))
        if not link:
            link = "#" + (prefix + key).replace(".", "")
            self._links[" ".join(models)] = link
            definitions = [self._schema["$defs"][model.split("/")[-1]] for model in models]
            forms = [form for each in definitions for form in _forms(each) if "properties" in form]
            self._waiting.append((prefix + key, forms))
        return f"[`{key}`]({link})"


def _forms(schema: Schema) -> Iterator[Schema]:
    """The schema itself, its alternatives, and those of the entries of its lists and mappings."""
    yield schema
    for inner in [
        *schema.get("anyOf", []),
        schema.get("items"),
        schema.get("additionalProperties"),
    ]:
        if isinstance(inner, dict):
            yield from _forms(inner)


def _choices(schema: Schema) -> list[str]:
    values = [value for form in _forms(schema) for value in form.get("enum", [])]
    values += schema.get("examples", [])
    return list(dict.fromkeys(str(value) for value in values if value is not None))


def _meaning_and_default(schema: Schema) -> tuple[str, str]:
    meaning, _, default = " ".join(schema["description"].split()).partition(" By default, ")
    if default:
        default = default[0].upper() + default[1:].removesuffix(".")
    elif "default" in schema:
        default = "`" + json.dumps(schema["default"]).strip('"') + "`"
    choices = _choices(schema)
    if 1 < len(choices) <= 10:
        meaning += f" {one_of(choices)}"
    bounded = [form for form in _forms(schema) if {"minimum", "maximum"} <= form.keys()]
    if bounded:
        meaning += f" From {bounded[0]['minimum']:,} to {bounded[0]['maximum']:,}."
    return meaning, default
