"""What a version of Motifbase offers its users, as JSON. Run as a script, it reads the version on PYTHONPATH."""

import enum
import importlib
import inspect
import json
import sys
import tomllib
import typing
from pathlib import Path

import typer

import motifbase
from motifbase.cli.main import build_app
from motifbase.settings import Settings

_SCHEMA_KEYS = ("$ref", "type", "enum", "const", "default", "required")
_PROTOCOLS = ("__init__", "__enter__", "__exit__", "__iter__", "__next__")
BOUNDS_BELOW = ("minimum", "exclusiveMinimum", "minLength", "minItems")
BOUNDS_ABOVE = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def surface(openapi):
    project = tomllib.loads((Path(motifbase.__file__).parents[2] / "pyproject.toml").read_text())["project"]
    found = {
        "routes": {
            f"{method.upper()} {path}": _route(operation)
            for path, operations in openapi["paths"].items()
            for method, operation in operations.items()
        },
        "schemas": {name: _schema(schema) for name, schema in openapi["components"]["schemas"].items()},
        "settings": {
            f"{Settings.model_config['env_prefix']}{name.upper()}": _schema(schema)
            for name, schema in Settings.model_json_schema()["properties"].items()
        },
        "commands": dict(_commands("motifbase", typer.main.get_command(build_app()))),
        "python": dict(_python_names()),
        "entry points": project["scripts"],
    }
    return json.loads(json.dumps(found, default=str))


def _schema(schema):
    """Without its prose."""
    if not isinstance(schema, dict):
        return schema
    kept = {key: schema[key] for key in (*_SCHEMA_KEYS, *BOUNDS_BELOW, *BOUNDS_ABOVE) if key in schema}
    kept |= {key: _schema(schema[key]) for key in ("items", "additionalProperties") if key in schema}
    kept |= {key: list(map(_schema, schema[key])) for key in ("anyOf", "oneOf", "prefixItems") if key in schema}
    if "properties" in schema:
        kept["properties"] = {name: _schema(field) for name, field in schema["properties"].items()}
    if "$ref" in kept:
        kept["$ref"] = kept["$ref"].rpartition("/")[2]
    return kept


def _route(operation):
    def bodies(message):
        return {media: _schema(body.get("schema", {})) for media, body in message.get("content", {}).items()}

    parameters = {f"{each['name']} in {each['in']}": each for each in operation.get("parameters", [])}
    request = operation.get("requestBody", {})
    return {
        "parameters": {name: _schema(each["schema"]) for name, each in parameters.items()},
        "required": [name for name, each in parameters.items() if each.get("required")]
        + ["body"] * request.get("required", False),
        "request": bodies(request),
        "responses": {status: bodies(response) for status, response in operation["responses"].items()},
        "roles": [role for way in operation.get("security", []) for roles in way.values() for role in roles],
    }


def _commands(name, command):
    parameters, position = {}, 0
    for each in command.params:
        if each.param_type_name == "argument":
            spellings = [f"argument {(position := position + 1)}"]
        else:
            spellings = [*each.opts, *each.secondary_opts]
        traits = _values(each.type_descriptor.annotation)
        traits += ["repeats"] * (each.multiple or each.nargs == -1) + ["is required"] * each.required
        traits += [] if each.required else [f"defaults to {getattr(each.default, 'value', each.default)!r}"]
        parameters |= dict.fromkeys(spellings, traits)
    yield name, parameters
    for verb, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {verb}", inner)


def _values(kind):
    if typing.get_origin(kind) is typing.Literal:
        return [f"may be {value}" for value in typing.get_args(kind)]
    if inner := typing.get_args(kind):
        return [trait for each in inner for trait in _values(each)]
    return [f"may be {each.value}" for each in kind] if isinstance(kind, enum.EnumType) else [f"is {kind.__name__}"]


def _python_names():
    """Each with its parameters, or else with its traits under the empty name."""
    for module in map(importlib.import_module, ("motifbase", "motifbase.client")):
        public = {name: getattr(module, name) for name in module.__all__}
        for name, value in public.items():
            path = f"{module.__name__}.{name}"
            if module is motifbase:
                same = value is getattr(importlib.import_module("motifbase.client"), name, None)
                yield path, {"": ["is the client's"] * same}
            elif inspect.isclass(value):
                yield from _class(path, value, public.values())
            else:
                yield path, {}
    yield "motifbase.__version__", {"": [f"is {type(motifbase.__version__).__name__}"]}


def _class(path, kind, public):
    own = [base for base in kind.__mro__ if base.__module__.startswith("motifbase")]
    traits = [f"is a {base.__name__}" for base in kind.__mro__[1:-1] if base in public or base.__module__ == "builtins"]
    traits += [f"has {name}" for base in own for name in inspect.get_annotations(base) if not name.startswith("_")]
    yield path, {"": traits}
    for name in sorted({name for base in own for name in vars(base)}):
        member = inspect.getattr_static(kind, name)
        if inspect.isfunction(member) and (not name.startswith("_") or name in _PROTOCOLS):
            yield f"{path}.{name}", dict(_parameters(member))
        elif not name.startswith("_"):
            yield f"{path}.{name}", {"": ["is an attribute"]}


def _parameters(method):
    for position, each in enumerate(list(inspect.signature(method).parameters.values())[1:], 1):
        if each.kind is each.VAR_POSITIONAL:
            yield "*", []
        elif each.kind is not each.VAR_KEYWORD:
            traits = [f"is at {position}"] * (each.kind is not each.KEYWORD_ONLY)
            traits += ["goes by name"] * (each.kind is not each.POSITIONAL_ONLY)
            yield each.name, [*traits, "is required" if each.default is each.empty else f"defaults to {each.default!r}"]
        elif typing.get_origin(each.annotation) is typing.Unpack:
            yield from ((name, ["goes by name"]) for name in typing.get_args(each.annotation)[0].__annotations__)
        else:
            yield "**", []


if __name__ == "__main__":
    json.dump(surface(json.load(sys.stdin)), sys.stdout)
