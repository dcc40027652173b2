"""What an approver reads beside the buttons: what changed, from whom the plan buys, and its first lines."""

from dataclasses import dataclass
from typing import Any

from django.db.models import Count, Sum

from procurement.ordering.outcome import Outcome
from procurement.planning.cache import cached_for_plan
from procurement.planning.models import Plan, PlanLine
from procurement.planning.reasons import reasons_of
from procurement.planning.versions import orders_of

LINES_SHOWN = 10


@dataclass(frozen=True)
class Contents:
    approved: Plan | None
    differences: list[str]
    suppliers: list[dict[str, Any]]
    # Each with its period and its reason.
    lines: list[tuple[PlanLine, str, str]]

    @property
    def line_count(self) -> int:
        return sum(each["count"] for each in self.suppliers)


def contents_of(plan: Plan) -> Contents:
    new_lines = orders_of(plan).filter(committed=False)
    totals = new_lines.values("supplier", "supplier_name").annotate(count=Count("pk"), total=Sum("amount"))
    first = list(new_lines.order_by("place_in", "order_by_date", "kind", "-amount", "pk")[:LINES_SHOWN])
    reasons = reasons_of(plan, first)
    outcome = Outcome(plan)
    key = f"differences:{outcome.approved and outcome.approved.pk}"
    return Contents(
        approved=outcome.approved,
        differences=cached_for_plan(plan, key, lambda: outcome.differences),
        suppliers=cached_for_plan(plan, "new-suppliers", lambda: list(totals.order_by("-total", "supplier"))),
        lines=[(line, plan.calendar.label(line.period), reasons[line.pk]) for line in first],
    )
