from argparse import ArgumentParser
from typing import Any

from allauth.mfa.models import Authenticator
from django.core.management.base import BaseCommand, CommandError


class Command(BaseCommand):
    help = "For an administrator who has lost both their authenticator app and their recovery codes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username")

    def handle(self, *_: object, **options: Any) -> str:
        n_removed, _kinds = Authenticator.objects.filter(user__username=options["username"]).delete()
        if not n_removed:
            raise CommandError("Nobody of that name has a second factor.")
        return "It is removed."
