"""Links that show where one is."""

from typing import Any

from django.urls import reverse
from django.utils.html import format_html

# For a tab's route, how the routes of the pages under it begin.
_HOLDS = {
    "study": ("study", "montage", "vocabulary", "rereading", "names", "upload"),
    "board": ("board", "recording", "scoring"),
    "subjects": ("subject",),
    "runs": ("run",),
    "questions": ("question",),
    "studies": ("studies", "subjects", "recordings", "runs", "activity", "deleted-studies"),
}
_OF_THE_SITE, _LISTS = ("studies", "people", "status", "manual"), ("subjects", "runs", "activity")


def tab(context: dict[str, Any], title: str, route: str) -> str:
    if route in _OF_THE_SITE:
        address = reverse(route)
    elif route in _LISTS:
        address = f"{reverse(route)}?study={context['study'].pk}"
    else:
        address = reverse(route, args=[context["study"].pk])
    match = context["request"].resolver_match
    is_here = match and (match.url_name or "").startswith(_HOLDS.get(route, (route,)))
    return format_html(
        '<a href="{}" aria-current="{}">{}</a>', address, "page" if is_here else "false", title
    )
