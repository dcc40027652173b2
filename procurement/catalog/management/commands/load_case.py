from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand
from django.db import transaction

from optimizer.errors import BadInput
from procurement.accounts.models import Membership, Role, User, Workspace
from procurement.casefile import load_case
from procurement.casefile.errors import quoted
from procurement.catalog.storing import holds_data, store_case


class Command(BaseCommand):
    requires_system_checks = []
    help = "Load a case into a workspace, which is created if need be. All of the case is stored, or none of it."

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("case", type=Path, metavar="CASE", help="a folder or zip of CSV files, or an .xlsx workbook")
        add("--workspace", required=True, metavar="SLUG", help="the workspace's name in addresses")
        add("--name", help="the name that a new workspace shows on pages")
        add("--member", action="append", default=[], metavar="USER[:ROLE]", help="give access, as a buyer by default")
        add("--replace", action="store_true", help="replace the data that the workspace holds; its plans stay")

    def handle(self, *args: Any, **options: Any) -> None:
        case = load_case(options["case"])
        with transaction.atomic():
            workspace = _workspace(options["workspace"], options["name"])
            if holds_data(workspace) and not options["replace"]:
                raise BadInput([f"--workspace: {workspace.slug} already holds data. Add --replace to replace it."])
            for member in options["member"]:
                _add_member(workspace, member)
            store_case(workspace, case)
        for warning in case.warnings:
            self.stderr.write(f"Warning: {warning}")
        counts = ", ".join(f"{name} {len(rows):,}" for name, rows in case.tables.items())
        self.stdout.write(f"Loaded into {workspace.get_absolute_url()}. Rows: {counts}.")
        if not workspace.membership_set.exists():
            self.stderr.write("Only superusers can see this workspace. Add members with --member, or in the admin.")


def _workspace(slug: str, name: str | None) -> Workspace:
    try:
        Workspace(slug=slug, name=name or slug).clean_fields()
    except ValidationError as error:
        options = {"slug": f"--workspace: {quoted(slug)}", "name": "--name"}
        raise BadInput(f"{options[field]}: {texts[0]}" for field, texts in error.message_dict.items()) from None
    workspaces = Workspace.objects.select_for_update(no_key=True)
    return workspaces.get_or_create(slug=slug, defaults={"name": name or slug})[0]


def _add_member(workspace: Workspace, member: str) -> None:
    username, _, role = member.partition(":")
    if role not in ("", *Role.values):
        raise BadInput([f"--member: {quoted(role)} is not one of the roles: {', '.join(Role.values)}."])
    if (user := User.objects.filter(username=username).first()) is None:
        raise BadInput([f"--member: there is no user called {quoted(username)}."])
    Membership.objects.update_or_create(
        workspace=workspace,
        user=user,
        defaults={"role": role} if role else {},
        create_defaults={"role": role or Role.BUYER},
    )
