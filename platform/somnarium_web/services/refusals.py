"""What a request is told when its input, or something that it needs, cannot be used."""

import logging

from django.db import OperationalError

from somnarium.errors import InputError


class UnavailableError(InputError):
    """Nothing is wrong with the request. The message says what the site lacks, and how that is mended."""


REFUSED = (InputError, OSError, OperationalError)


def refusal(error: Exception) -> tuple[int, str]:
    """For one of `REFUSED`."""
    if isinstance(error, InputError):
        return 503 if isinstance(error, UnavailableError) else 400, str(error)
    logging.getLogger(__name__).error("A request met a fault of the system.", exc_info=error)
    return 503, f"{fault_in_words(error)} Tell the administrator."


def fault_in_words(error: Exception) -> str:
    """Of the disk, the store or the database. It names no path."""
    if isinstance(error, OSError):
        return f"The server could not read or write a file: {error.strerror or error}."
    if getattr(error.__cause__, "sqlstate", None) == "53100":
        return "The database's disk is full."
    return "The database did not do as asked."
