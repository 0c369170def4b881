"""What `somnarium analyze ANALYSIS --help` says of that analysis."""

import shutil
import textwrap
from collections.abc import Iterator
from typing import Any

from somnarium.analyses import analysis_named
from somnarium.framework.parameters import has_one_value

_BOUNDS = {"minimum": "from", "exclusiveMinimum": "over", "maximum": "up to", "exclusiveMaximum": "under"}


def parameters_help(name: str) -> str:
    """Its own parameters come before those that it shares."""
    analysis = analysis_named(name)
    width = shutil.get_terminal_size().columns - 2
    lines = [textwrap.fill(f"{analysis.title}: {analysis.summary}", width), ""]
    lines.append(f"parameters of {name}, with their defaults (--set NAME=VALUE):")
    defaults = analysis.parameters().model_dump(mode="json")
    schemas = analysis.parameters.model_json_schema()["properties"]
    for parameter in _own_first(analysis.parameters):
        schema = schemas[parameter]
        title = analysis.parameters.model_fields[parameter].title
        allowed = "The model.json of an earlier run" if parameter == "model" else _allowed(schema)
        parts = [title, schema.get("description"), allowed]
        words = " ".join(f"{part.rstrip('.')}." for part in parts if part)
        lines.append(f"  {parameter}={_text(defaults[parameter])}")
        lines += textwrap.wrap(words, width, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines)


def _own_first(parameters: Any) -> list[str]:
    declared = (name for base in parameters.__mro__ for name in vars(base).get("__annotations__", {}))
    return [
        name
        for name in dict.fromkeys([*declared, *parameters.model_fields])
        if name in parameters.model_fields and not has_one_value(parameters.model_fields[name])
    ]


def _text(value: object) -> str:
    """As `--set` takes it."""
    if isinstance(value, list):
        return ",".join(map(_text, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _allowed(schema: dict[str, Any]) -> str:
    for variant in _variants(schema):
        if "enum" in variant:
            how_many = "Any of" if schema.get("type") == "array" else "One of"
            return f"{how_many} {', '.join(map(_text, variant['enum']))}"
        if bounds := [f"{words} {_text(variant[key])}" for key, words in _BOUNDS.items() if key in variant]:
            return " ".join(bounds).capitalize()
    return ""


def _variants(schema: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield schema
    yield from schema.get("anyOf", [])
    yield schema.get("items", {})
