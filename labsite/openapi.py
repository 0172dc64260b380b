"""The parts of the OpenAPI schema that the views do not declare themselves."""

from typing import Any

from drf_spectacular.openapi import AutoSchema

from measurements.methods import all_methods
from measurements.methods.core.result import Result
from measurements.studies import StudyParameters

ERROR_SCHEMA = {
    "type": "object",
    "required": ["detail"],
    "properties": {
        "detail": {"type": "string", "description": "The cause, in words."},
        "errors": {"type": "object", "additionalProperties": {"type": "string"}, "description": "By field."},
    },
}


class Schema(AutoSchema):
    """Adds the error reply, which every route shares."""

    def get_operation(self, *args: Any, **kwargs: Any) -> Any:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            content = {"application/json": {"schema": {"$ref": "#/components/schemas/Error"}}}
            operation["responses"]["4XX"] = {
                "description": "A refusal that names its cause.",
                "content": content,
            }
            operation["responses"]["503"] = {"description": "The database is down.", "content": content}
            operation["responses"]["414"] = {
                "description": "The address is too long.",
                "content": {"text/html": {}},
            }
        return operation


def add_shared_components(result: dict[str, Any], **_: Any) -> dict[str, Any]:
    schemas = result["components"]["schemas"]
    for schema in schemas.values():
        for field in schema.get("properties", {}).values():
            if {} in field.get("oneOf", ()):  # any JSON or null, of which null would be both
                del field["oneOf"]
    document = Result.model_json_schema(ref_template="#/components/schemas/{model}", mode="serialization")
    schemas |= document.pop("$defs") | {
        "Result": document,
        "Error": ERROR_SCHEMA,
        "StudyParameters": StudyParameters.model_json_schema(),
    }
    schemas |= {
        f"Parameters.{slug}": method.parameters.model_json_schema() for slug, method in all_methods().items()
    }
    return result
