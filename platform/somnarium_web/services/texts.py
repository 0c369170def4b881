"""The texts inside JSON data."""

from collections.abc import Iterator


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
