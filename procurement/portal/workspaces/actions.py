"""Business actions on a workspace itself."""

from itertools import count
from typing import Any

from django.db import IntegrityError, transaction
from django.utils.text import slugify

from procurement.accounts.access import NotAllowed, require_role, workspace_lock
from procurement.accounts.models import Role, User, Workspace
from procurement.catalog.recommended import store_recommended
from procurement.ordering.order_settings import NEW_TOLERANCE
from procurement.trail.context import acting

CHANGE = "change the workspace"
MAX_SLUG_STEM = 40


def why_not_create(user: Any) -> str | None:
    """Why the user cannot create a workspace. None if they can."""
    if user.is_superuser or Workspace.objects.restrict(user, Role.BUYER).exists():
        return None
    return "Only somebody who is a buyer or an admin already can create a workspace."


def create_workspace(name: str, *, by: Any) -> Workspace:
    """Create a workspace with the recommended settings and the starter criteria, and no other data.

    Args:
        name: What pages call it. Its slug is made from this.
        by: A superuser, or a buyer of any workspace. They become the new workspace's admin.

    Raises:
        NotAllowed: The user is neither.
    """
    if reason := why_not_create(by):
        raise NotAllowed(reason)
    while True:
        slug = _free_slug(name)
        try:
            with acting(by), transaction.atomic():
                workspace = Workspace.objects.create(slug=slug, name=name)
                workspace.membership_set.create(user=by, role=Role.ADMIN)
                store_recommended(workspace)
                workspace.ordersettings_set.create(surplus_tolerance=NEW_TOLERANCE)
                return workspace
        except IntegrityError:
            # If somebody else has just taken the slug, the next round finds another.
            if not Workspace.objects.filter(slug=slug).exists():
                raise


def change_workspace(workspace: Workspace, name: str, engine: str, *, by: User) -> None:
    """Give a workspace another name, or another engine for its runs. Its slug stays.

    Args:
        workspace: The workspace to change.
        name: What pages call it.
        engine: One of the choices of `Workspace.engine`.
        by: An admin of the workspace.

    Raises:
        NotAllowed: The user is not an admin.
        ValidationError: The name or the engine is not one that a workspace can have.
    """
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.ADMIN, CHANGE)
        stored = Workspace.objects.get(pk=workspace.pk)
        stored.name = name
        stored.engine = engine
        changed = ("name", "engine")
        stored.clean_fields(exclude=[field.name for field in stored._meta.fields if field.name not in changed])
        stored.save(update_fields=changed)


def _free_slug(name: str) -> str:
    """The first of `ward`, `ward-2`, `ward-3` and so on that no workspace has."""
    stem = slugify(name)[:MAX_SLUG_STEM].strip("-") or "workspace"
    taken = set(Workspace.objects.filter(slug__startswith=stem).values_list("slug", flat=True))
    numbers = count(2)
    slug = stem
    while slug in taken:
        slug = f"{stem}-{next(numbers)}"
    return slug
