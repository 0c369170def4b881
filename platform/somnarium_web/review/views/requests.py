"""Check what the viewer's script sends."""

from typing import Annotated, TypeVar

from django.http import HttpRequest
from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from somnarium.basics.limits import MAX_DURATION_S
from somnarium.errors import InputError
from somnarium.framework.parameters import describe_invalid

MAX_CHANNELS = 64
Seconds = Annotated[float, Field(ge=-2 * MAX_DURATION_S, le=2 * MAX_DURATION_S)]
Number = Annotated[int, Field(ge=0, lt=2**62)]
# A line of a user's text, which is not blank.
Line = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200, pattern=r"^[^\x00-\x1f]+$")]


class Sent(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


S = TypeVar("S", bound=Sent)


def checked(kind: type[S], request: HttpRequest, **more: object) -> S:
    """From the body of a JSON request, or else from the filled fields of a form or an address."""
    try:
        if request.content_type == "application/json":
            return kind.model_validate_json(request.body)
        given = request.POST if request.method == "POST" else request.GET
        return kind.model_validate({name: value for name, value in given.items() if value} | more)
    except ValidationError as error:
        raise InputError(describe_invalid(error)) from None
