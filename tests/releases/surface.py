"""Prints, as JSON, what programs can rely on in whichever Somnarium is first on the path.

Its argument is the module of the `somnarium` command.
"""

import argparse
import dataclasses
import inspect
import json
import re
import sys
from importlib import import_module
from importlib.util import find_spec

import django
from django.urls import get_resolver
from pydantic import BaseModel

import somnarium


def arguments_of(function):
    return {
        name: {"kind": argument.kind.name, "default": default_of(argument)}
        for name, argument in inspect.signature(function).parameters.items()
    }


def default_of(argument):
    if argument.default is argument.empty:
        return None
    # A function's `repr` holds its address.
    return "a function" if inspect.isfunction(argument.default) else repr(argument.default)


def python_names(module):
    """The arguments of each function, class and method. A field, a property or a constant has none."""
    names = {}
    for name in module.__all__:
        public = getattr(module, name)
        if not inspect.isclass(public):
            names[name] = arguments_of(public) if inspect.isfunction(public) else {}
        elif issubclass(public, BaseModel):  # Its other members are Pydantic's.
            names |= {f"{name}.{field}": {} for field in public.model_fields}
        else:
            names |= class_names(name, public)
    return names


def class_names(name, public):
    has_signature = not issubclass(public, Exception | dict)
    names = {name: arguments_of(public) if has_signature else {}}
    if dataclasses.is_dataclass(public):
        names |= {f"{name}.{field.name}": {} for field in dataclasses.fields(public)}
    for member, value in inspect.getmembers(public):
        if not member.startswith("_"):
            names[f"{name}.{member}"] = arguments_of(value) if inspect.isfunction(value) else {}
    return names


def extension_names():
    """The first release had no such module."""
    return python_names(import_module("somnarium.extension")) if find_spec("somnarium.extension") else {}


def flags(parser, command="somnarium"):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from flags(subparser, f"{command} {name}")
        else:
            for flag in action.option_strings or [action.metavar]:
                yield f"{command} {flag}", {"default": repr(action.default), "required": action.required}


def page_routes():
    django.setup()
    return [re.sub(r"<(\w+):\w+>", r"<\1>", str(route.pattern)) for route in get_resolver().url_patterns]


if __name__ == "__main__":
    parser = import_module(sys.argv[1])._parser()
    names = {"python": python_names(somnarium), "extension": extension_names()}
    json.dump(names | {"flags": dict(flags(parser)), "pages": page_routes()}, sys.stdout)
