"""Requests to one site, with one token."""

import io
import json
import time
from collections.abc import Iterator
from http.client import HTTPException
from typing import Any
from urllib.error import HTTPError
from urllib.parse import urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

import pandas as pd

from somnarium.basics.words import quoted
from somnarium.errors import InputError

POLL_S = 0.5
# Between the attempts at a request that does no harm if it arrives twice.
_PAUSES_S = (1, 2, 5, 10)
_TIMEOUT_S, _PAGE = 600, 1000


class BusyError(InputError):
    """The site asks for the same request again, a little later."""


class _NoRedirects(HTTPRedirectHandler):
    """The token goes only to the address that it was given for."""

    def redirect_request(self, *_: Any) -> None:
        return None


class Connection:
    """What the site refuses is an `InputError` in its own words. One out of reach is a `ConnectionError`."""

    def __init__(self, url: str, token: str) -> None:
        if (
            not isinstance(url, str)
            or urlsplit(url).scheme not in ("http", "https")
            or not urlsplit(url).netloc
        ):
            raise InputError(
                f"The address is {quoted(str(url))}; expected one that begins with https:// or http://."
            )
        if not (isinstance(token, str) and token.strip() and token.isascii() and token.strip().isprintable()):
            raise InputError("That is no token. Make one on your account's page.")
        self.url, self._token = url.rstrip("/").removesuffix("/api/v1"), token.strip()
        self._opener = build_opener(_NoRedirects)

    def call(self, method: str, path: str, body: Any = None, *, repeatable: bool | None = None) -> Any:
        """`body` is bytes or JSON data. Unless told otherwise, only GET and PUT are tried again."""
        content = self._content(
            method, path, body, method in ("GET", "PUT") if repeatable is None else repeatable
        )
        try:
            return json.loads(content) if content else None
        except ValueError:
            raise InputError(f"{self.url} does not answer as a Somnarium site does.") from None

    def listing(self, path: str) -> Iterator[dict[str, Any]]:
        offset = 0
        while True:
            page = self.call("GET", f"{path}?limit={_PAGE}&offset={offset}")
            yield from page["items"]
            offset += _PAGE
            if offset >= page["count"]:
                return

    def table(self, path: str) -> pd.DataFrame:
        return pd.read_parquet(io.BytesIO(self._content("GET", path, None, repeatable=True)))

    def _content(self, method: str, path: str, body: Any, repeatable: bool) -> bytes:
        headers = {"Authorization": f"Bearer {self._token}"}
        if isinstance(body, bytes):
            headers["Content-Type"] = "application/octet-stream"
        elif body is not None:
            headers["Content-Type"], body = "application/json", _as_json(body)
        request = Request(f"{self.url}/api/v1{path}", body, headers, method=method)
        for pause_s in _PAUSES_S if repeatable else ():
            try:
                return self._once(request)
            except ConnectionError:
                time.sleep(pause_s)
        return self._once(request)

    def _once(self, request: Request) -> bytes:
        try:
            with self._opener.open(request, timeout=_TIMEOUT_S) as response:
                content: bytes = response.read()
                return content
        except HTTPError as error:
            with error:
                raise self._refusal(error) from None
        except (OSError, HTTPException) as error:
            raise ConnectionError(
                f"{self.url} cannot be reached: {getattr(error, 'reason', error)}"
            ) from None

    def _refusal(self, error: HTTPError) -> Exception:
        if 300 <= error.code < 400:
            return InputError(
                f"{self.url} leads on to {error.headers.get('Location')}. Give the site's own address."
            )
        try:
            detail = str(json.loads(error.read())["detail"])
        except (OSError, HTTPException, ValueError, LookupError, TypeError):
            detail = f"{self.url} answered {error.code} {error.reason}."
        if error.code >= 500:
            return ConnectionError(detail)
        return BusyError(detail) if error.code == 409 else InputError(detail)


def _as_json(body: Any) -> bytes:
    def plain(value: Any) -> Any:
        if not hasattr(value, "tolist"):  # As NumPy's and pandas's values have.
            raise InputError(
                f"A {type(value).__name__} cannot be sent. Give numbers, texts or lists of them."
            )
        return value.tolist()

    return json.dumps(body, default=plain).encode()
