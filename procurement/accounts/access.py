"""Who may do what. Every action asks here, whether a page, the admin or a command called it."""

from typing import Any

from django.core.exceptions import PermissionDenied

from procurement.accounts.models import Role, Workspace


class NotAllowed(PermissionDenied):
    """This user may not. The message says why, and is shown to them."""


class Conflict(Exception):
    """The user may, but the object's state does not allow it now."""


def has_role(user: Any, workspace: Workspace | int, role: Role) -> bool:
    pk = workspace if isinstance(workspace, int) else workspace.pk
    return Workspace.objects.restrict(user, role).filter(pk=pk).exists()


def why_not(user: Any, workspace: Workspace, role: Role, action: str) -> str | None:
    if has_role(user, workspace, role):
        return None
    return f"Only {'a' if role == Role.BUYER else 'an'} {role.value} can {action}."


def require_role(user: Any, workspace: Workspace, role: Role, action: str) -> None:
    if reason := why_not(user, workspace, role, action):
        raise NotAllowed(reason)
