"""What every route of the API shares: the token, the body, paging and validation."""

import datetime as dt
import json
from typing import Annotated, Any

from django.core.exceptions import PermissionDenied
from django.db.models import Model
from django.forms import model_to_dict
from django.http import HttpRequest
from django.utils import timezone
from ninja import Field, Query, Schema
from ninja.pagination import LimitOffsetPagination
from ninja.parser import Parser
from ninja.security import HttpBearer
from pydantic import ConfigDict

from somnarium.errors import InputError
from somnarium_web.accounts.models import Token
from somnarium_web.archive.access import user_of
from somnarium_web.archive.forms import ModelForm, save_and_log

Search = Annotated[str, Query(description="Words that must all occur.")]


class TokenAuth(HttpBearer):
    def authenticate(self, request: HttpRequest, token: str) -> Token | None:
        own = Token.opened_by(token).filter(user__is_active=True).exclude(expires_at__lte=timezone.now())
        if found := own.select_related("user").first():
            only_reads = request.method == "GET" or request.path.endswith("/compare")
            if found.read_only and not only_reads:
                raise PermissionDenied("This token can only read.")
            own.exclude(used_at__gt=timezone.now() - dt.timedelta(minutes=1)).update(used_at=timezone.now())
            request.user = found.user
        return found


class PlainJson(Parser):
    """Refuses what PostgreSQL cannot hold: NUL, half a surrogate pair, and numbers that are not finite."""

    def parse_body(self, request: HttpRequest) -> Any:
        body = json.loads(request.body)
        if b"\\u0000" in json.dumps(body, ensure_ascii=False, allow_nan=False).encode():
            raise ValueError("NUL")
        return body


class Paged(LimitOffsetPagination):
    class Input(Schema):
        limit: int = Field(100, ge=1, le=1000)
        offset: int = Field(0, ge=0, le=10**9)


class Given(Schema):
    """A misspelt field is an error, and not a default taken in silence."""

    model_config = ConfigDict(extra="forbid", str_strip_whitespace=True)


def valid_form(form_class: type[ModelForm], thing: Model, given: Given) -> ModelForm:
    """The page's own form, so that both keep the same rules. What is not given stays as it is."""
    form = form_class(model_to_dict(thing) | given.model_dump(exclude_unset=True), instance=thing)
    if not form.is_valid():
        raise InputError(" ".join(f"{name}: {errors[0]}" for name, errors in form.errors.items()))
    return form


def saved(request: HttpRequest, form_class: type[ModelForm], thing: Model, given: Given) -> Any:
    return save_and_log(valid_form(form_class, thing, given), user_of(request))
