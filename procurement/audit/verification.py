"""Check the trail, and hold every approved plan to what the trail says was approved."""

from collections.abc import Iterator

from procurement.approvals.actions import attested
from procurement.approvals.review import Review
from procurement.planning.integrity import stored_digest
from procurement.planning.models import Plan
from procurement.trail.events import Event
from procurement.trail.models import Entry

ONCE_APPROVED = (Plan.State.APPROVED, Plan.State.SUPERSEDED)


def approval_faults() -> Iterator[str]:
    approvals = Entry.objects.filter(subject=Plan._meta.db_table, action=Event.APPROVED)
    for plan in Plan.objects.filter(state__in=ONCE_APPROVED).exclude(pk__in=approvals.values("object_id")).iterator():
        yield f"{_name(plan)} is {plan.state}, but the trail has no approval of it."

    seen_workspaces = set()
    for entry in approvals.order_by("-pk").iterator():
        state = Plan.State.SUPERSEDED if entry.workspace_id in seen_workspaces else Plan.State.APPROVED
        seen_workspaces.add(entry.workspace_id)
        # One at a time, since a plan's snapshot can be large.
        found = Plan.objects.filter(pk=entry.object_id or 0).select_related("run", "snapshot", "workspace").first()
        if found is None:
            yield f"The plan that entry {entry.pk} approved was removed."
            continue
        recorded = entry.after if isinstance(entry.after, dict) else {}
        if not stored_digest(found) == found.digest == recorded.get("digest"):
            yield f"{_name(found)} was altered after its approval."
        elif any(recorded.get(name) != value for name, value in attested(Review(found)).items()):
            yield f"{_name(found)} names another submitter or other approvers than the trail does."
        if found.state != state:
            yield f"{_name(found)} is {found.state}, but by the trail it is {state}."


def _name(plan: Plan) -> str:
    return f"{plan} of {plan.workspace.slug}"
