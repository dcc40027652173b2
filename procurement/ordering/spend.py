"""What has really been ordered and received, beside the budget and the approved plan. All is for goods, without tax."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F, Sum
from django.db.models.expressions import Combinable
from django.db.models.functions import Greatest

from optimizer.money import ZERO, exact
from procurement.accounts.models import Workspace
from procurement.catalog.lookup import StoredOffers, stored_budgets
from procurement.catalog.models import Settings
from procurement.currencies import round_money
from procurement.fields import ExactDecimalField
from procurement.ledger.arrivals import standing
from procurement.ledger.models import OrderLine
from procurement.ledger.on_order import typed_in_orders
from procurement.ledger.spending import spend_of
from procurement.planning.models import Plan
from procurement.planning.versions import orders_of

GROUPINGS = ("month", "supplier", "category")
NO_CATEGORY = "No category"


@dataclass
class SpendRow:
    # A month is written as 2027-03.
    name: str
    # What has come and stayed, and what is still awaited, in the month of its due date. The budget is charged so.
    ordered: Decimal = ZERO
    # In the month in which it came, less what went back in that month.
    received: Decimal = ZERO
    # All lines of the approved plan, those that it found on order too.
    planned: Decimal = ZERO
    # Only a month has one.
    budget: Decimal | None = None

    @property
    def left(self) -> Decimal | None:
        return None if self.budget is None else self.budget - self.ordered


class Entry(NamedTuple):
    measure: str
    day: date
    supplier: str
    product_id: int | None
    amount: Decimal


class Spend:
    """Orders and plans in another currency than today's are left out, and `other_currencies` names those."""

    def __init__(self, workspace: Workspace, first: date = date.min, last: date = date.max) -> None:
        self.workspace = workspace
        self.settings = Settings.of(workspace)
        self.calendar = self.settings.calendar_or_today
        self.currency = self.settings.currency
        self.first = first
        self.last = last
        currencies = set(workspace.purchaseorder_set.values_list("currency", flat=True))
        self.other_currencies = sorted(each for each in currencies if not self._is_ours(each))
        plan = workspace.plan_set.filter(state=Plan.State.APPROVED).first()
        self.plan = plan if plan and plan.dated_calendar.start_date and self._is_ours(plan.currency) else None
        self._suppliers = {each.pk: str(each) for each in workspace.supplier_set.all()}
        entries = (*self._purchase_orders(), *self._typed_in_orders(), *self._planned())
        self.entries = [each for each in entries if first <= each.day <= last]

    @exact
    def by(self, grouping: str) -> list[SpendRow]:
        """Months run in their order, and the others from the most ordered down."""
        categories = dict(self.workspace.product_set.values_list("pk", "category"))
        sums: defaultdict[str, defaultdict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
        for each in self.entries:
            names = {
                "month": f"{each.day:%Y-%m}",
                "supplier": each.supplier,
                "category": categories.get(each.product_id or 0),
            }
            sums[names[grouping] or NO_CATEGORY][each.measure] += each.amount
        if grouping == "month":
            for period, budget in stored_budgets(self.workspace, self.settings.horizon()).items():
                if self.first <= self.calendar.start(period) <= self.last:
                    sums[f"{self.calendar.start(period):%Y-%m}"]["budget"] += budget
        rows = [
            SpendRow(name, **{measure: round_money(amount, self.currency) for measure, amount in amounts.items()})
            for name, amounts in sorted(sums.items())
        ]
        return rows if grouping == "month" else sorted(rows, key=lambda row: (-row.ordered, -row.planned))

    def _is_ours(self, currency: str) -> bool:
        return not (currency and self.currency) or currency.casefold() == self.currency.casefold()

    def _purchase_orders(self) -> Iterator[Entry]:
        lines = self.workspace.orderline_set.exclude(order__currency__in=self.other_currencies)
        lines = lines.exclude(ending=OrderLine.Ending.CANCELLED)
        still_open = Greatest(F("quantity") - F("withdrawn"), "accepted")
        for rows, units in ((lines.filter(ending=""), still_open), (lines.exclude(ending=""), F("accepted"))):
            groups = rows.values_list("due_date", "order__supplier_id", "order__supplier_name", "product_id")
            for day, supplier, name, product, amount in groups.annotate(all=_money(units * F("unit_price"))):
                yield Entry("ordered", day, self._suppliers.get(supplier, name), product, amount)
        parts = standing(self.workspace).exclude(line__order__currency__in=self.other_currencies)
        columns = ("receipt__received_on", "line__order__supplier_id", "line__order__supplier_name", "line__product_id")
        received = parts.values_list(*columns).annotate(all=_money(F("accepted") * F("line__unit_price")))
        for day, supplier, name, product, amount in received:
            yield Entry("received", day, self._suppliers.get(supplier, name), product, amount)

    def _typed_in_orders(self) -> Iterator[Entry]:
        """These are known with their transport only."""
        rows = list(typed_in_orders(self.workspace))
        offers = StoredOffers(self.workspace, self.settings, {row.product_id for row in rows})
        for row in rows:
            day = row.due_date or self.calendar.start(row.period)
            yield Entry("ordered", day, str(row.supplier), row.product_id, spend_of(row, self.settings, offers))
        for come in self.workspace.receivedopenorder_set.all():
            yield Entry("ordered", come.charged_on, come.supplier_name, come.product_id, come.spend)
            yield Entry(
                "received", come.received_on or come.charged_on, come.supplier_name, come.product_id, come.spend
            )

    def _planned(self) -> Iterator[Entry]:
        if self.plan is None:
            return
        calendar = self.plan.dated_calendar
        products = dict(self.workspace.product_set.values_list("code", "pk"))
        suppliers = {each.code: str(each) for each in self.workspace.supplier_set.all()}
        columns = ("due_date", "period", "supplier", "supplier_name", "product", "amount")
        for day, period, supplier, name, product, amount in orders_of(self.plan).values_list(*columns):
            yield Entry(
                "planned", day or calendar.start(period), suppliers.get(supplier, name), products.get(product), amount
            )


def _money(amount: Combinable) -> Sum:
    return Sum(amount, output_field=ExactDecimalField())
