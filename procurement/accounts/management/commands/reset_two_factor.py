from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from optimizer.errors import BadInput
from procurement.accounts.models import SecondFactor
from procurement.casefile.errors import quoted


class Command(BaseCommand):
    requires_system_checks = []
    help = "Remove the second factor of somebody who has lost their phone and their recovery codes."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username", metavar="USERNAME")

    def handle(self, *args: Any, **options: Any) -> None:
        if not SecondFactor.objects.filter(user__username=options["username"]).delete()[0]:
            raise BadInput([f"No user called {quoted(options['username'])} has a second factor."])
