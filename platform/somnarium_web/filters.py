"""Template filters."""

from typing import Any

from django import template
from django.db.models import Model
from django.urls import reverse

from somnarium.basics.words import counted, duration_text, listed
from somnarium.framework.analysis import Analysis
from somnarium_web import manual
from somnarium_web.archive.bin import KINDS

register = template.Library()
register.filter("duration", duration_text)
register.filter("counted", counted)
register.filter("listed", listed)
register.filter("words", lambda text: text.split())


@register.filter
def kind(thing: Model) -> str:
    return str(thing._meta.verbose_name)


@register.filter
def bin_url(thing: Model, action: str) -> str:
    """The address that deletes, restores or purges it."""
    word = next(word for word, model in KINDS.items() if isinstance(thing, model))
    return reverse(action, args=[word, thing.pk])


@register.filter
def method_url(analysis: Analysis[Any]) -> str:
    """Empty for an analysis that has no page in the manual yet."""
    name = f"methods/{analysis.name}"
    return reverse("manual", args=[name]) if (manual.FOLDER / f"{name}.md").is_file() else ""
