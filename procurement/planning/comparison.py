"""How a plan differs from another plan, and from the workspace's data today."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from django.core.cache import cache
from django.db.models import Max, Sum

from optimizer.errors import BadInput
from procurement import wording
from procurement.accounts.models import Workspace
from procurement.casefile.case import digest_of
from procurement.casefile.differences import Difference, Inputs, differences
from procurement.catalog.models import Settings
from procurement.ledger.case import planned_case, planned_checksum
from procurement.periods import Calendar
from procurement.planning.models import Plan
from procurement.planning.summary import orders_of


class Today:
    """The workspace's data now. Data that contradicts itself differs from that of every plan."""

    def __init__(self, workspace: Workspace, apart_from_plan: int | None = None) -> None:
        self.workspace, self.apart_from_plan = workspace, apart_from_plan
        self._for_plans: dict[int, Today] = {}

    def _for(self, plan: Plan) -> "Today":
        """Ordering what the approved plan says does not make it stale."""
        if plan.state == Plan.State.APPROVED and plan.pk not in self._for_plans:
            self._for_plans[plan.pk] = Today(self.workspace, plan.pk) if plan.purchase_orders.exists() else self
        return self._for_plans.get(plan.pk, self)

    @cached_property
    def inputs(self) -> Inputs | BadInput:
        try:
            return Inputs(planned_case(self.workspace, self.apart_from_plan).to_text())
        except BadInput as error:
            return error

    def outdates(self, plan: Plan) -> bool:
        return self._for(plan).differs_from(plan.snapshot_id, plan.input_digest, [plan.scenario])

    def differs_from(self, snapshot_id: int, input_digest: str, scenarios: Sequence[str]) -> bool:
        """Reading a large case takes a second, so its digest is kept for as long as its rows stay the same."""
        if snapshot_id in self._snapshots_of_these_rows:
            return False
        key = digest_of(["input digest", self.workspace.pk, self._rows_before, self.apart_from_plan, scenarios])
        if (digest := cache.get(key)) is None:
            digest = self.inputs.digest(*scenarios) if isinstance(self.inputs, Inputs) else ""
            if self._rows_after == self._rows_before:
                cache.set(key, digest, timeout=None)
        return bool(digest != input_digest)

    @cached_property
    def _snapshots_of_these_rows(self) -> set[int]:
        return set(self.workspace.snapshot_set.filter(rows_checksum=self._rows_before).values_list("pk", flat=True))

    @cached_property
    def _rows_before(self) -> str:
        return planned_checksum(self.workspace)

    @cached_property
    def _rows_after(self) -> str:
        return planned_checksum(self.workspace)

    def changes_since(self, plan: Plan) -> list[Difference]:
        if not self.outdates(plan):
            return []
        if moved := _moved(plan.dated_calendar, Settings.of(self.workspace).calendar):
            return moved
        if isinstance(inputs := self._for(plan).inputs, BadInput):
            return [Difference("data", "", "", "valid", problem) for problem in inputs.problems]
        return list(differences(Inputs(plan.snapshot.tables), inputs, plan.scenario))


def _moved(before: Calendar, after: Calendar) -> list[Difference]:
    """Once the periods have other dates, rows of the same number are not comparable."""
    if before.start_date and after.start_date and before.start_date != after.start_date:
        return [Difference("settings", "", "start_date", str(before.start_date), str(after.start_date))]
    return []


def input_differences(a: Plan, b: Plan) -> list[Difference]:
    if a.snapshot_id == b.snapshot_id:
        return []
    return _moved(a.dated_calendar, b.dated_calendar) or list(
        differences(Inputs(a.snapshot.tables), Inputs(b.snapshot.tables), a.scenario, b.scenario)
    )


@dataclass(frozen=True)
class Pair:
    label: str
    before: Decimal
    after: Decimal

    @property
    def change(self) -> Decimal:
        return self.after - self.before


def cost_pairs(a: Plan, b: Plan) -> list[Pair]:
    pairs = [Pair(label, Decimal(a.costs[name]), Decimal(b.costs[name])) for name, label in wording.COST_LABELS.items()]
    return [*(pair for pair in pairs if pair.before or pair.after), Pair("Total cost", a.total_cost, b.total_cost)]


@dataclass(frozen=True)
class LineDifference:
    product: str
    supplier: str
    period: int
    kind: str
    before: int
    after: int
    change: int
    amount_change: Decimal


def line_differences(a: Plan, b: Plan, *, by_code: bool = False) -> list[LineDifference]:
    """Lines for one product, supplier, period and kind are taken together. Periods are those of `b`."""
    key = ("product", "supplier", "period", "kind")
    totals = (Sum("quantity"), Sum("amount"), Max("product_name"), Max("supplier_name"))
    old, new = ({row[:4]: row[4:] for row in orders_of(plan).values_list(*key).annotate(*totals)} for plan in (a, b))
    if _moved(a.dated_calendar, b.dated_calendar):
        shift = b.dated_calendar.period_at(a.dated_calendar.start(1)) - 1
        old = {(*cell[:2], cell[2] + shift, cell[3]): row for cell, row in old.items() if cell[2] + shift > 0}
    found = []
    for cell, (_, _, product, supplier) in sorted((old | new).items()):
        (before, paid_before), (after, paid_after) = (lines.get(cell, (0, 0))[:2] for lines in (old, new))
        if (before, paid_before) != (after, paid_after):
            change = (int(before), int(after), int(after - before), paid_after - paid_before)
            product, supplier = cell[:2] if by_code else (product, supplier)
            found.append(LineDifference(product, supplier, cell[2], cell[3], *change))
    return found
