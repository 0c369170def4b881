"""Template filters."""

from django import template
from django.conf import settings
from django.db.models import Model
from django.urls import reverse

from somnarium.basics.words import counted, duration_text, elapsed_text, listed, sentences
from somnarium_web.archive.models import Deletable
from somnarium_web.site import manual, navigation

register = template.Library()
register.filter("duration", duration_text)
register.filter("elapsed", elapsed_text)
register.filter("counted", counted)
register.filter("listed", listed)
register.filter("bin_url", Deletable.bin_url)
register.filter("opening", lambda text: sentences(text)[0])
register.simple_tag(navigation.tab, takes_context=True)
register.filter("words", lambda text: text.split())


@register.filter
def kind(thing: Model) -> str:
    return str(thing._meta.verbose_name)


@register.filter
def method_url(analysis_name: str) -> str:
    """Empty for an analysis that has no page in the manual yet."""
    name = f"methods/{analysis_name}"
    return reverse("manual", args=[name]) if (manual.FOLDER / f"{name}.md").is_file() else ""


@register.simple_tag
def institution() -> str:
    """Empty where the site has no such sign-in."""
    return str(settings.OIDC_NAME) if settings.OIDC_URL else ""
