"""What a request is told when its input, or a file that it needs, cannot be used."""

import logging

from somnarium.errors import InputError


def refusal(error: InputError | OSError) -> tuple[int, str]:
    if isinstance(error, InputError):
        return 400, str(error)
    logging.getLogger(__name__).error("A request met a fault of the system.", exc_info=error)
    return 503, f"The server could not read or write a file: {error.strerror}. Tell the administrator."
