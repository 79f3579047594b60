"""The pieces that the OpenAPI document is written in."""

from typing import Any

from pydantic import BaseModel, ConfigDict

JSON = "application/json"
TEXT, FLAG, NAME = {"type": "string"}, {"type": "boolean"}, {"type": ["string", "number"]}


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid")


class StrictBody(Body):
    model_config = ConfigDict(strict=True)


def examples(*each: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": list(each)})


def object_of(required: tuple[str, ...] = (), /, **fields: Any) -> dict[str, Any]:
    schema = {"type": "object", "properties": fields, "additionalProperties": False}
    return {**schema, "required": list(required)} if required else schema


def array_of(items: dict[str, Any], **bounds: int) -> dict[str, Any]:
    return {"type": "array", "items": items, **bounds}


def answers(
    example: Any, description: str = "", *media_types: str, status: int = 200, **more: Any
) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`. The example is of the first media type, by default JSON."""
    first, *others = media_types or [JSON]
    content = {first: {"example": example, **more}, **{other: {} for other in others}}
    return {status: {"content": content} | ({"description": description} if description else {})}
