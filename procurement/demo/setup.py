import json
import subprocess
import sys
from pathlib import Path

from django.db import transaction
from django.utils.crypto import get_random_string

from procurement.accounts.models import Membership, Role, User, Workspace
from procurement.casefile import load_case
from procurement.catalog.storing import store_case
from procurement.demo import CASE, LIVING_SLUG
from procurement.runtime.environment import write_private

SLUG = "demo"
NAME = "Demo hospital (invented numbers)"
PASSWORDS_FILE = "demo-passwords.json"
# No characters that are easily misread.
ALPHABET = "abcdefghjkmnpqrstuvwxyz23456789"


class DemoConflict(Exception):
    """The demo cannot be made, as when it would take over an account that somebody else made."""


def ensure_demo(data_folder: Path) -> dict[str, str]:
    """Create the demo unless it is there. Returns each user's password, or a remark where it is no longer known."""
    passwords = _ensure_users(data_folder / PASSWORDS_FILE)
    members = demo_members()
    is_as_it_was_made = {(each.user.username, each.role) for each in members} == {(role, role) for role in Role.values}
    if is_as_it_was_made and not Workspace.objects.filter(slug=LIVING_SLUG).exists():
        made = subprocess.run(
            [sys.executable, "-m", "procurement.demo.living"], capture_output=True, text=True, check=False
        )
        if made.returncode:
            raise DemoConflict(f"The demo's second workspace could not be made.\n{made.stderr}")
    return passwords


def demo_members() -> list[Membership]:
    members = Membership.objects.filter(workspace__slug=SLUG, user__username__in=Role.values, user__is_active=True)
    return list(members.select_related("user").order_by("pk"))


def _ensure_users(file: Path) -> dict[str, str]:
    if not Workspace.objects.filter(slug=SLUG).exists():
        return _create(file)
    stored = json.loads(file.read_text()) if file.exists() else {}
    users = User.objects.in_bulk(Role.values, field_name="username")
    passwords = {}
    for name in Role.values:
        if name not in users:
            continue
        if name in stored and users[name].check_password(stored[name]):
            passwords[name] = stored[name]
        else:
            passwords[name] = f"(changed; `wardplan changepassword {name}` sets a new one)"
    return passwords


@transaction.atomic
def _create(file: Path) -> dict[str, str]:
    if taken := User.objects.filter(username__in=Role.values).first():
        raise DemoConflict(f"There is already a user called {taken.username}. Give the demo its own --data-dir.")
    workspace = Workspace.objects.create(slug=SLUG, name=NAME)
    store_case(workspace, load_case(CASE))
    passwords = {role: get_random_string(16, ALPHABET) for role in Role.values}
    for role, password in passwords.items():
        # The demo's admin also runs the installation: adding users and workspaces takes a superuser.
        user = User.objects.create_user(role, f"{role}@demo.invalid", password, is_superuser=role == Role.ADMIN)
        Membership.objects.create(workspace=workspace, user=user, role=role)
    write_private(file, json.dumps(passwords))
    return passwords
