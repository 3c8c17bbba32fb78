"""JSON Schemas of the models, named and trimmed for people to read."""

import re
from collections.abc import Iterable, Mapping

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode, models_json_schema
from pydantic_core import core_schema

from tollgate.base.types import Json
from tollgate.infra.api_io.models import Changes

# A model, and whether it is read ("validation") or written ("serialization").
Use = tuple[type[BaseModel], JsonSchemaMode]
References = Mapping[Use, Json]

_NULL = {"type": "null"}
# Names that are clear in their own module, but not in one list with all the others.
_CLEARER = {
    "Key": "ApiKey",
    "Log": "UsageLog",
    "Function": "AgentFunction",
    "FunctionInput": "AgentFunctionInput",
    "Message": "ChatMessage",
    "Query": "SearchRequest",
    "Question": "AnswerRequest",
    "Reasoning": "ResponseReasoning",
    "Results": "SearchResults",
    "Text": "ResponseText",
    "Totals": "UsageTotals",
    "GroupTotals": "UsageGroup",
}


class _Generator(GenerateJsonSchema):
    def normalize_name(self, name: str) -> str:
        """`Page[AgentView]` is `AgentPage`."""
        item, page = name, ""
        if generic := re.fullmatch(r"\w*Page\[(\w+)\]", name):
            item, page = generic[1], "Page"
        item = item.removesuffix("View")
        return super().normalize_name(_CLEARER.get(item, item) + page)

    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def model_schema(self, schema: core_schema.ModelSchema) -> Json:
        described, model = super().model_schema(schema), schema["cls"]
        described["title"] = self.normalize_name(model.__name__)
        fields = described.get("properties", {})
        for name, field in fields.items():
            # A null default only says "optional". In a PATCH it would read as "clears the value".
            if "default" in field and field["default"] is None:
                del field["default"]
            if issubclass(model, Changes) and name not in model.nullable:
                fields[name] = _without_null(field)
        return described


def components(uses: Iterable[Use]) -> tuple[References, Json]:
    """A `$ref` for each use, and the named schemas that they point to."""
    wanted = list(dict.fromkeys(uses))
    references, definitions = models_json_schema(
        wanted,
        ref_template="#/components/schemas/{model}",
        schema_generator=_Generator,
    )
    return {use: references[use] for use in wanted}, definitions["$defs"]


def query_parameters(model: type[BaseModel]) -> list[Json]:
    described = model.model_json_schema(schema_generator=_Generator)
    return [
        {
            "name": name,
            "in": "query",
            "required": name in described.get("required", ()),
            **({"description": field.pop("description")} if "description" in field else {}),
            # A query string has no null: an optional parameter is simply left out.
            "schema": _without_null(field),
        }
        for name, field in described["properties"].items()
    ]


def _without_null(schema: Json) -> Json:
    if "anyOf" not in schema:
        return schema
    options = [option for option in schema["anyOf"] if option != _NULL]
    rest = {keyword: value for keyword, value in schema.items() if keyword != "anyOf"}
    return (options[0] if len(options) == 1 else {"anyOf": options}) | rest
