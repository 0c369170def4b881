"""Make a one-time link, and mail it where that is possible."""

import logging

from django.conf import settings
from django.core.mail import send_mail
from django.http import HttpRequest
from django.urls import reverse

from somnarium_web.accounts.models import LINK_LIFE, Link


def public_address(request: HttpRequest, path: str) -> str:
    return str(settings.PUBLIC_URL + path) if settings.PUBLIC_URL else request.build_absolute_uri(path)


def issue_link(request: HttpRequest, **fields: object) -> tuple[Link, str, bool]:
    """The link, its address, and whether that was mailed."""
    link, secret = Link.issue(**fields)
    address = public_address(request, reverse("link", args=[secret]))
    if not (settings.SENDS_MAIL and link.email):
        return link, address, False
    purpose = f"set a new password for {link.user}" if link.user else "make your account"
    text = f"Open this to {purpose} in Somnarium. It works once, for {LINK_LIFE.days} days.\n\n{address}\n"
    try:
        send_mail("Your link to Somnarium", text, None, [link.email])
    except OSError as error:  # smtplib's own errors are of this kind too.
        logging.getLogger(__name__).warning("A link could not be mailed: %s", error)
        return link, address, False
    return link, address, True
