"""What needs a member today. The page and the daily email both show this."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone

from procurement.accounts.models import User, Workspace
from procurement.approvals.review import Review, reviews_of, waiting_for
from procurement.casefile.differences import Difference
from procurement.catalog.models import Contract, Settings
from procurement.ledger.models import OrderRequest
from procurement.ledger.on_order import typed_in_orders
from procurement.ordering.contracts import progress_of
from procurement.ordering.due import DueCounts, due_counts
from procurement.ordering.foreseen import foreseen
from procurement.ordering.incident_text import Reported, reported
from procurement.ordering.issuing import why_no_orders
from procurement.ordering.running_out import Outlook, outlooks
from procurement.ordering.submitting import requested_lines, requests_waiting_for, submitted_requests
from procurement.ordering.waste import Waste, waste_of
from procurement.planning.models import LARGE_FIELDS, Plan
from procurement.planning.staleness import StalenessCheck
from procurement.portal.orders.queries import overdue_orders
from procurement.portal.plans.change_text import ChangeText

MAX_LISTED = 6
# So many products are always shown, and more as long as they are urgent.
USUAL_PRODUCTS = 8
MAX_PRODUCTS = 25


@dataclass(frozen=True)
class Late:
    text: str
    expected_on: date
    # A purchase order, or None for an order that was placed outside Wardplan.
    order: Any = None


class Agenda:
    """`plan` is the one that the workspace goes by, if it has any."""

    def __init__(self, workspace: Workspace, user: User, plan: Plan | None) -> None:
        self.workspace = workspace
        self.user = user
        self.plan = plan
        self.settings = Settings.of(workspace)
        self.today = timezone.localdate()
        self.staleness = StalenessCheck(workspace)

    @cached_property
    def why_no_outlook(self) -> str | None:
        calendar = self.settings.calendar
        if calendar.start_date is None:
            return "Days of cover need dates. Set a start date under Settings."
        if not self.workspace.demand_set.exists():
            return "Days of cover need the expected use. Upload past usage, or type the demand, under Data."
        if calendar.end(self.settings.horizon()) < self.today:
            last = calendar.label(self.settings.horizon())
            return f"The expected use ends with {last}, so Wardplan cannot tell what runs out. Make a new forecast."
        return None

    @cached_property
    def outlooks(self) -> list[Outlook]:
        return [] if self.why_no_outlook else outlooks(self.workspace)

    @cached_property
    def urgent(self) -> list[Outlook]:
        return [each for each in self.outlooks if each.is_urgent]

    @cached_property
    def due(self) -> list[Outlook]:
        return [each for each in self.outlooks if each.is_due]

    @cached_property
    def with_a_gap(self) -> list[Outlook]:
        """The products that run out before what is on order comes."""
        return [each for each in self.outlooks if each.days_without]

    @cached_property
    def first_to_run_out(self) -> list[Outlook]:
        running_out = [each for each in self.outlooks if each.position.runs_out_on]
        return running_out[: min(MAX_PRODUCTS, max(USUAL_PRODUCTS, len(self.urgent) + len(self.due)))]

    @cached_property
    def waste(self) -> list[Waste]:
        return waste_of(self.workspace, [each.position for each in self.outlooks])

    @property
    def waste_value(self) -> Decimal:
        return sum((each.value for each in self.waste if each.value), Decimal(0))

    @cached_property
    def contract_warnings(self) -> list[tuple[Contract, str]]:
        return [(each.contract, warning) for each in progress_of(self.workspace) for warning in each.warnings]

    @cached_property
    def late(self) -> list[Late]:
        """Longest overdue first."""
        found = [Late(f"from {each.supplier_name}", each.expected_on, each) for each in overdue_orders(self.workspace)]
        if self.settings.start_date:
            calendar = self.settings.calendar
            for row in typed_in_orders(self.workspace).filter(
                period__lte=calendar.period_at(self.today), quantity__gt=0
            ):
                if (day := row.due_date or calendar.end(row.period)) < self.today:
                    found.append(Late(f"{row.quantity:,} of {row.product} from {row.supplier}", day))
        return sorted(found, key=lambda each: each.expected_on)

    @cached_property
    def incidents(self) -> list[Reported]:
        return [each for each in reported(self.workspace.incident_set.all(), self.settings) if not each.is_over]

    @cached_property
    def foreseen(self) -> list[str]:
        return foreseen(self.workspace)

    @cached_property
    def plans_to_approve(self) -> list[Review]:
        return reviews_of(waiting_for(self.user, self.workspace)[:MAX_LISTED])

    @cached_property
    def requests_to_approve(self) -> QuerySet[OrderRequest]:
        return requests_waiting_for(self.user, self.workspace)[:MAX_LISTED]

    @cached_property
    def requests_by_product(self) -> dict[int, list[OrderRequest]]:
        """By the product's id, the urgent orders and increases that wait for anybody."""
        found = defaultdict(list)
        for request in submitted_requests(self.workspace):
            for line in requested_lines(request):
                found[line.product_id].append(request)
        return found

    @cached_property
    def to_order(self) -> DueCounts | None:
        return due_counts(self.plan) if self.plan and not why_no_orders(self.plan) else None

    @cached_property
    def changes(self) -> list[Difference]:
        """What has happened that the plan did not know of."""
        return self.staleness.changes_since(self.plan) if self.plan else []

    @cached_property
    def change_sentences(self) -> list[str]:
        """Counts, orders and incidents come first, since those are events and the rest are edits."""
        assert self.plan, "only a plan has changes"
        events = ("open_orders", "incidents")
        changes = sorted(self.changes, key=lambda each: each.table not in events and each.column != "stock")
        return ChangeText(self.plan).sentences(changes[: 3 * MAX_LISTED])[:MAX_LISTED]

    @cached_property
    def newer_plan(self) -> Plan | None:
        """One that waits to be submitted or approved, and that knows of all that has happened."""
        states = (Plan.State.DRAFT, Plan.State.SUBMITTED)
        plans = self.workspace.plan_set.filter(state__in=states, scenario="", mode="fresh").defer(*LARGE_FIELDS)
        newer = plans.filter(version__gt=self.plan.version).order_by("version").last() if self.plan else None
        return newer if newer and not self.staleness.outdates(newer) else None

    @property
    def ended_period(self) -> str | None:
        """Plans that begin today are true without a new start date."""
        calendar = self.settings.calendar
        needs_rolling = self.plan and calendar.start_date and not self.settings.plans_from_today
        return calendar.label(1) if needs_rolling and calendar.end(1) < self.today else None
