"""Which entries a user may read."""

from collections.abc import Iterator

from django.db.models import Model, Q, QuerySet

from procurement.accounts.access import has_role
from procurement.accounts.models import ApiToken, Invitation, Membership, Role, User, Workspace
from procurement.trail.models import Entry

OF_PAIR = ("offer", "pricebreak", "openorder", "pin")
# Rows that are shown in the history of the row they belong to: their table, and the column that names that row.
PARTS = {
    "catalog_supplier": [(f"catalog_{part}", "supplier_id") for part in (*OF_PAIR, "rating")],
    "catalog_product": [(f"catalog_{part}", "product_id") for part in (*OF_PAIR, "demand")],
    "catalog_criterion": [("catalog_mitigation", "criterion_id")],
    "catalog_scenario": [("catalog_scenariochange", "scenario_id")],
    "ledger_purchaseorder": [("ledger_orderline", "order_id"), ("ledger_receipt", "order_id")],
    "planning_plan": [("approvals_step", "plan_id")],
}


def workspace_entries(workspace: Workspace, reader: User) -> QuerySet[Entry]:
    """Only auditors and admins see who the members are, and what befell their accounts while they were members."""
    own = Q(workspace_id=workspace.pk)
    if reader.is_superuser:
        return Entry.objects.filter(own | Q(workspace_id=None))
    if not has_role(reader, workspace, Role.AUDITOR):
        return Entry.objects.filter(own).exclude(
            subject__in=[model._meta.db_table for model in (Membership, Invitation, User)]
        )
    for user, joined, left in _memberships(workspace):
        account = Q(subject=User._meta.db_table, object_id=user)
        token = Q(subject=ApiToken._meta.db_table) & (Q(after__user_id=user) | Q(before__user_id=user))
        own |= Q(workspace_id=None, pk__gt=joined, **({"pk__lt": left} if left else {})) & (account | token)
    return Entry.objects.filter(own)


def _memberships(workspace: Workspace) -> Iterator[tuple[int, int, int | None]]:
    """Each user who is or was a member, with the entries at which that began and ended."""
    joined: dict[int, int] = {}
    for entry in Entry.objects.filter(workspace_id=workspace.pk, subject=Membership._meta.db_table).order_by("pk"):
        if entry.before and (since := joined.pop(entry.before["user_id"], None)):
            yield entry.before["user_id"], since, entry.pk
        if entry.after:
            joined[entry.after["user_id"]] = entry.pk
    yield from ((user, since, None) for user, since in joined.items())


def history_of(row: Model) -> QuerySet[Entry]:
    """The caller has made sure that the user may see `row`."""
    table = row._meta.db_table
    about = Q(subject=table, object_id=row.pk)
    for part, column in PARTS.get(table, []):
        names_row = Q(**{f"after__{column}": row.pk}) | Q(**{f"before__{column}": row.pk})
        about |= Q(workspace_id=vars(row)["workspace_id"], subject=part) & names_row
    return Entry.objects.filter(about).order_by("-pk")
