"""Which entries a user may read."""

from django.db.models import Model, Q, QuerySet

from procurement.accounts.access import has_role
from procurement.accounts.models import ApiToken, Role, User, Workspace
from procurement.trail.models import Entry

# Rows that are shown in the history of the row they belong to: their table, and the column that names that row.
PARTS = {
    "catalog_supplier": [("catalog_offer", "supplier_id"), ("catalog_rating", "supplier_id")],
    "catalog_product": [("catalog_offer", "product_id"), ("catalog_demand", "product_id")],
    "catalog_criterion": [("catalog_mitigation", "criterion_id")],
    "catalog_scenario": [("catalog_scenariochange", "scenario_id")],
    "planning_plan": [("approvals_step", "plan_id")],
}


def workspace_entries(workspace: Workspace, reader: User) -> QuerySet[Entry]:
    """Auditors and admins also see what concerns the members' accounts, such as their sign-ins."""
    visible = Q(workspace_id=workspace.pk)
    if reader.is_superuser:
        visible |= Q(workspace_id=None)
    elif has_role(reader, workspace, Role.AUDITOR):
        members = list(workspace.membership_set.values_list("user", flat=True))
        visible |= Q(workspace_id=None, subject=User._meta.db_table, object_id__in=members)
        visible |= Q(subject=ApiToken._meta.db_table) & (Q(after__user_id__in=members) | Q(before__user_id__in=members))
    return Entry.objects.filter(visible)


def history_of(row: Model) -> QuerySet[Entry]:
    """The caller has made sure that the user may see `row`."""
    table = row._meta.db_table
    about = Q(subject=table, object_id=row.pk)
    for part, column in PARTS.get(table, []):
        names_row = Q(**{f"after__{column}": row.pk}) | Q(**{f"before__{column}": row.pk})
        about |= Q(workspace_id=vars(row)["workspace_id"], subject=part) & names_row
    return Entry.objects.filter(about).order_by("-pk")
