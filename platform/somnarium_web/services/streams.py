"""Keep slow and stalled clients from taking every thread of the web server."""

import threading
from collections.abc import Callable, Iterable
from typing import Any

# Of each of gunicorn's processes. Downloads leave the others to the pages.
THREADS, MOST_DOWNLOADS = 24, 16
# A client that neither takes nor sends a byte for this long is dropped.
STALLED_AFTER_S = 120
# A request that meets the closing of its idle connection is lost, so this is no pause that a script would
# choose. An idle connection holds no thread.
IDLE_AFTER_S = 135

Application = Callable[[dict[str, Any], Callable[..., Any]], Iterable[bytes]]
_BUSY = b"Too many downloads are under way. Try again in a minute.\n"


def with_bounded_downloads(application: Application) -> Application:
    places = threading.BoundedSemaphore(MOST_DOWNLOADS)

    def respond(environ: dict[str, Any], start_response: Callable[..., Any]) -> Any:
        if client := environ.get("gunicorn.socket"):
            client.settimeout(STALLED_AFTER_S)
        started: list[Any] = []
        body: Any = application(environ, lambda *arguments: started.extend(arguments))
        if not dict(started[1]).get("Content-Disposition", "").startswith("attachment"):
            start_response(*started)
            return body
        if not places.acquire(blocking=False):
            body.close()
            start_response("503 Service Unavailable", [("Content-Type", "text/plain"), ("Retry-After", "60")])
            return [_BUSY]
        close = body.close

        def close_and_make_room() -> None:
            places.release()
            close()

        body.close = close_and_make_room  # The server calls it once, however the download ends.
        start_response(*started)
        return body

    return respond
