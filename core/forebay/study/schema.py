"""The JSON Schema of study files, so that editors can complete and check them."""

from __future__ import annotations

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema
from pydantic_core.core_schema import ModelSchema

from forebay.components.fields import COMBINATIONS, PROFILES
from forebay.registry import KINDS, Registry
from forebay.study.descriptions import description
from forebay.study.sections import Choice, Ensemble, Outline, Time, Variable

_VALUE = {"$ref": "#/$defs/value"}


class _Described(GenerateJsonSchema):
    def model_schema(self, schema: ModelSchema) -> dict[str, Any]:
        result, cls = super().model_schema(schema), schema["cls"]
        for name, field in cls.model_fields.items():
            if (key := field.alias or name) in result.get("properties", ()) and (text := description(cls, name)):
                result["properties"][key]["description"] = text
        return result


def json_schema(registry: Registry) -> dict[str, Any]:
    kinds = {kind.__name__: kind for kind in KINDS}
    classes: dict[Any, None] = dict.fromkeys(
        [Outline, Time, Variable, Ensemble, Choice, *KINDS, *registry.components.values()]
    )
    references, schema = models_json_schema([(cls, "validation") for cls in classes], schema_generator=_Described)
    definitions = schema["$defs"]

    def ref(cls: type) -> dict[str, Any]:
        return references[cls, "validation"]

    def definition(cls: type) -> dict[str, Any]:
        return definitions[ref(cls)["$ref"].rpartition("/")[2]]

    for cls in registry.components.values():
        definition(cls)["properties"]["type"] = {"type": "string"}
    for kind in KINDS:
        members = registry.of_kind(kind)
        cases = [
            {"if": {"properties": {"type": {"const": name}}, "required": ["type"]}, "then": ref(cls)}
            for name, cls in members.items()
        ]
        definition(kind).clear()
        definition(kind).update(type="object", properties={"type": {"enum": list(members)}}, required=["type"])
        definition(kind).update({"allOf": cases} if cases else {})

    forms: dict[str, Any] = {form: {"type": "object" if form == "dates" else ["array", "object"]} for form in PROFILES}
    forms["yearly"] = {"type": "object", "additionalProperties": _VALUE}
    forms["starts"] = {"type": ["string", "integer"]}
    forms |= {form: {"type": "array", "items": _VALUE} for form in COMBINATIONS}
    definitions["value"] = {
        "type": ["number", "string", "array", "object"],
        "items": _VALUE,
        "if": {"type": "object", "required": ["type"]},
        "then": ref(kinds["Formula"]),
        "else": {
            "anyOf": [
                {"properties": {**forms, "unit": {"type": "string"}}, "additionalProperties": False},
                {"required": ["depth"]},  # a start that varies with depth
                {"required": ["file"]},
            ]
        },
    }
    # A file's format is recognised from its content, so without a `type` any adapter's keys may follow.
    options = {
        key: of
        for cls in registry.of_kind(kinds["Adapter"]).values()
        for key, of in definition(cls)["properties"].items()
    }
    recognised = {"type": ["object", "string"], "properties": options, "additionalProperties": False}
    entries = {
        "data": {"if": {"type": "object", "required": ["type"]}, "then": ref(kinds["Source"]), "else": recognised},
        "variables": ref(Variable),
        "network": ref(kinds["Node"]),
        "policies": ref(kinds["Policy"]),
        "external": ref(kinds["External"]),
        "objectives": ref(kinds["Objective"]),
        "constraints": ref(kinds["Objective"]),
        "scenarios": {"type": ["object", "null"]},
    }
    sections = {key: {"type": ["object", "null"], "additionalProperties": entry} for key, entry in entries.items()}
    sections |= {
        "time": ref(Time),
        "optimizer": ref(kinds["Optimizer"]),
        "ensemble": ref(Ensemble),
        "choose": ref(Choice),
    }
    outline = definition(Outline)
    for key, section in sections.items():
        outline["properties"][key] = {"description": outline["properties"][key]["description"], **section}
    header = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return _linked(header | outline | {"title": "Forebay study", "$defs": definitions})


def _linked(schema: Any) -> Any:
    """Point each field that takes any value at the one definition of that."""
    if isinstance(schema, dict):
        inner = {"anyOf" if key == "oneOf" else key: _linked(item) for key, item in schema.items() if key != "x-value"}
        return inner | _VALUE if "x-value" in schema else inner
    return [_linked(item) for item in schema] if isinstance(schema, list) else schema
