"""The texts inside JSON data."""

from collections.abc import Callable, Collection, Iterator
from typing import Any


def texts_in(data: object) -> Iterator[str]:
    """
    >>> list(texts_in({"a": ["b", 1]}))
    ['a', 'b']
    """
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list | tuple):
        for item in data.items() if isinstance(data, dict) else data:
            yield from texts_in(item)


def with_texts(data: Any, change: Callable[[str], str], spared: Collection[str] = ()) -> Any:
    """With each text changed, but for keys and whatever lies under a spared one.

    >>> with_texts({"a": ["a", 1], "b": "a"}, str.upper, spared=["b"])
    {'a': ['A', 1], 'b': 'a'}
    """
    if isinstance(data, dict):
        return {key: own if key in spared else with_texts(own, change, spared) for key, own in data.items()}
    if isinstance(data, list):
        return [with_texts(item, change, spared) for item in data]
    return change(data) if isinstance(data, str) else data
