"""The JSON Schema of a study file or an experiment file, with which editors complete and check it.

It must not flag a file that ensloc takes, so it allows the same loose spellings. Rules that tie
several keys together are left to ensloc itself.
"""

from datetime import timedelta
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from ensloc.core.durations import duration_text
from ensloc.core.validation import Section

_QUOTED_NUMBER = {"type": "string", "pattern": r"^\s*[-+]?[0-9.]+([eE][-+]?[0-9]+)?\s*$"}


def schema_of(file_kind: type[Section], title: str, methods: list[str]) -> dict[str, Any]:
    """``methods`` are offered for the key of that name, which takes other spellings too."""
    schema = file_kind.model_json_schema(schema_generator=_AsTyped)
    method = {"anyOf": [{"enum": methods}, {"type": "string"}]}
    forms = [{"type": "array", "items": method}, method, {"type": "null"}]
    schema["properties"]["methods"]["anyOf"] = forms
    schema.pop("description", None)  # the class's docstring is for programmers
    return {"$schema": _AsTyped.schema_dialect, **schema, "title": title}


class _AsTyped(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def int_schema(self, schema: core_schema.IntSchema) -> JsonSchemaValue:
        return self.get_flattened_anyof([super().int_schema(schema), _QUOTED_NUMBER])

    def float_schema(self, schema: core_schema.FloatSchema) -> JsonSchemaValue:
        return self.get_flattened_anyof([super().float_schema(schema), _QUOTED_NUMBER])

    def literal_schema(self, schema: core_schema.LiteralSchema) -> JsonSchemaValue:
        quoted = [str(value) for value in schema["expected"] if isinstance(value, int)]
        return {"enum": [*schema["expected"], *quoted]}

    def str_schema(self, schema: core_schema.StringSchema) -> JsonSchemaValue:
        return {"type": ["string", "number"]}

    def dict_schema(self, schema: core_schema.DictSchema) -> JsonSchemaValue:
        values = self.generate_inner(schema.get("values_schema", core_schema.any_schema()))
        return {"type": "object", "additionalProperties": values}

    def function_before_schema(
        self, schema: core_schema.BeforeValidatorFunctionSchema
    ) -> JsonSchemaValue:
        """Such a validator lets one value stand for a list, or takes a word in other spellings."""
        typed = super().function_before_schema(schema)
        forms = [typed]
        for form in typed.get("anyOf", [typed]):
            if "items" in form:
                forms.append(form["items"])
            if "enum" in form:
                forms.append({"type": "string"})
        return self.get_flattened_anyof(forms)

    def tagged_union_schema(self, schema: core_schema.TaggedUnionSchema) -> JsonSchemaValue:
        return {"anyOf": super().tagged_union_schema(schema)["oneOf"]}

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        """A key with nothing after it has its default, which is shown if it is a plain value."""
        typed = self.generate_inner(schema["schema"])
        optional = self.get_flattened_anyof([typed, {"type": "null"}])
        default = schema.get("default")
        if isinstance(default, timedelta):
            default = duration_text(default)
        if isinstance(default, bool | int | float | str):
            return optional | {"default": default}
        return optional

    def model_schema(self, schema: core_schema.ModelSchema) -> JsonSchemaValue:
        section: type[Section] = schema["cls"]
        typed = super().model_schema(schema)
        for key in sorted(section.known_keys()):
            typed["properties"].setdefault(key, {})  # one for dask-jobqueue may hold anything
        typed["additionalProperties"] = False
        if section.BARE_KEY:
            return {"anyOf": [typed, typed["properties"][section.BARE_KEY]]}
        return typed
