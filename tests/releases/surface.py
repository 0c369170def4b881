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

import django
from django.urls import get_resolver

import somnarium


def arguments_of(function):
    return {
        name: {"kind": own.kind.name, "default": None if own.default is own.empty else repr(own.default)}
        for name, own in inspect.signature(function).parameters.items()
    }


def python_names():
    """The arguments of each function, class and method. A field or a property has none."""
    names = {}
    for name in somnarium.__all__:
        public = getattr(somnarium, name)
        if not inspect.isclass(public):
            names[name] = arguments_of(public)
            continue
        names[name] = {} if issubclass(public, Exception) else arguments_of(public)
        if dataclasses.is_dataclass(public):
            names |= {f"{name}.{field.name}": {} for field in dataclasses.fields(public)}
        for member, value in inspect.getmembers(public):
            if not member.startswith("_"):
                names[f"{name}.{member}"] = arguments_of(value) if inspect.isfunction(value) else {}
    return names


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
    json.dump({"python": python_names(), "flags": dict(flags(parser)), "pages": page_routes()}, sys.stdout)
