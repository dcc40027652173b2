from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from optimizer.errors import BadInput
from procurement.accounts.models import User
from procurement.accounts.tokens import create_token
from procurement.casefile.errors import quoted


class Command(BaseCommand):
    help = "Print a new API token for a user. It is stored hashed, so it cannot be shown again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("username", metavar="USERNAME")

    def handle(self, *args: Any, **options: Any) -> None:
        if (user := User.objects.filter(username=options["username"], is_active=True).first()) is None:
            raise BadInput([f"There is no active user called {quoted(options['username'])}."])
        self.stdout.write(create_token(user))
