"""Check the trail, and hold every approved plan to what the trail says was approved."""

from collections.abc import Iterator

from django.db import connection

from procurement.approvals.actions import attested
from procurement.approvals.review import Review
from procurement.planning.integrity import stored_digest
from procurement.planning.models import Plan
from procurement.trail.chain import chain_faults
from procurement.trail.events import Event
from procurement.trail.models import Entry

ONCE_APPROVED = (Plan.State.APPROVED, Plan.State.SUPERSEDED)
# Each row is overlaid with what its entry recorded, so that columns added since then do not count.
ROWS_DIFFER = """
WITH steps AS (
    SELECT object_id, after FROM trail_entry WHERE subject = 'approvals_step' AND action = 'insert'
    AND workspace_id = %(workspace)s AND after -> 'plan_id' = to_jsonb(%(plan)s)
)
SELECT NOT EXISTS (
    SELECT FROM planning_plan plan JOIN trail_entry entry ON entry.object_id = plan.id
    WHERE plan.id = %(plan)s AND entry.subject = 'planning_plan' AND entry.action = 'insert'
    AND to_jsonb(jsonb_populate_record(plan, entry.after - 'state')) = to_jsonb(plan)
) OR EXISTS (
    SELECT FROM (SELECT * FROM approvals_step WHERE plan_id = %(plan)s) mine
    FULL JOIN steps ON steps.object_id = mine.id
    LEFT JOIN approvals_step step ON step.id = mine.id
    WHERE step.id IS NULL OR steps.after IS NULL OR to_jsonb(jsonb_populate_record(step, steps.after)) <> to_jsonb(step)
)"""


def trail_faults() -> Iterator[str]:
    yield from chain_faults()
    yield from approval_faults()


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
        elif _rows_differ(found):
            yield f"{_name(found)} was altered after its approval: its record or its steps differ from the trail."
        if found.state != state:
            yield f"{_name(found)} is {found.state}, but by the trail it is {state}."


def _rows_differ(plan: Plan) -> bool:
    """Whether the plan's row, its steps or its snapshot differ from what was recorded, even in a time or a comment."""
    with connection.cursor() as cursor:
        cursor.execute(ROWS_DIFFER, {"plan": plan.pk, "workspace": plan.workspace_id})
        snapshot = plan.snapshot
        return (
            bool(cursor.fetchone()[0])
            or snapshot.digest_for(snapshot.tables, snapshot.stored_moment) != snapshot.digest
        )


def _name(plan: Plan) -> str:
    return f"{plan} of {plan.workspace.slug}"
