"""The living demo: a hospital in the middle of an ordinary week, made by the same actions that its buyers would use.

`setup` runs this as a program of its own, so that the server's first process does not keep the solvers in memory.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

import django
from django.db import transaction
from django.utils import timezone

if __name__ == "__main__":
    django.setup()

from optimizer import Options, solve
from optimizer.rules.quantities import whole_packs
from procurement.accounts.models import Membership, Role, Workspace
from procurement.approvals.actions import approve_plan, submit_plan
from procurement.casefile.case import Record
from procurement.catalog.models import Settings
from procurement.catalog.storing import store_case
from procurement.demo import LIVING_SLUG
from procurement.demo.living_case import (
    IN_TROUBLE,
    PERIODS,
    invented_peppol_id,
    living_case,
    monthly_use,
    past_usage,
    rows_of,
)
from procurement.forecasting.accepting import accept_forecast
from procurement.forecasting.actions import request_forecast, store_usage
from procurement.forecasting.work import work_on
from procurement.jobs.models import JobStatus
from procurement.ledger.lots import Batch, InLot
from procurement.ledger.models import OrderLine, OrderRequest, PurchaseOrder
from procurement.mail.models import Unsent
from procurement.ordering.counting import Counted, record_counts
from procurement.ordering.incidents import mark_undeliverable
from procurement.ordering.issuing import Terms, store_order
from procurement.ordering.order_settings import NEW_TOLERANCE, change_order_settings
from procurement.ordering.problem_report import Outage
from procurement.ordering.receiving import Came, receive
from procurement.planning.execution import job
from procurement.planning.runs import request_run
from procurement.planning.versions import store_plan
from procurement.trail.context import acting

NAME = "General hospital (invented numbers)"
ADDRESS = "General hospital\n1 Hospital Road\nExampleton"
TERMS = Terms("Central store, gate 2\n1 Hospital Road\nExampleton")
MONTHLY_BUDGET = 60_000
# A closer proof would keep the first start waiting.
GAP = 0.001
# Each supplier's earlier orders came so many days ago.
EARLIER_DELIVERIES = (88, 58, 27)
# By supplier, the days by which each of those was late.
DAYS_LATE = {"NOR": (9, 0, 12), "LUM": (0, 4, 0)}
# By product, the share of its stock that is of an old lot, and the days that this lot has left.
OLD_LOTS = {"MED-304": (0.7, 25), "MED-306": (0.8, 16), "MED-301": (0.3, 60)}


class LivingDemo:
    def __init__(self, members: Sequence[Membership]) -> None:
        users = {member.user.username: member.user for member in members}
        self.buyer, self.approver, self.admin = (users[role] for role in (Role.BUYER, Role.APPROVER, Role.ADMIN))
        self.today = timezone.localdate()
        self.items = rows_of("items")
        self.lead_times = {row["supplier"]: int(row["lead_time_days"]) for row in rows_of("suppliers")}
        self.workspace = Workspace.objects.create(slug=LIVING_SLUG, name=NAME)
        for member in members:
            self.workspace.membership_set.create(user=member.user, role=member.role)

    def fill(self) -> None:
        self._store_the_data()
        self._place_earlier_orders()
        record_counts(self.workspace, [self._count(item) for item in self.items], by=self.buyer)
        self._let_a_supplier_fail()
        self._approve_a_plan()

    def _count(self, item: Record) -> Counted:
        """A medicine's stock is of its latest delivery, but for an older lot that some have."""
        code = item["product"]
        units = self._use(item, int(item["days_in_stock"]))
        lots = []
        if batch := self._batch(code, len(EARLIER_DELIVERIES) - 1):
            share, days_left = OLD_LOTS.get(code, (0, 0))
            old = round(units * share)
            lots = [InLot(f"{code[-3:]}A7", self.today + timedelta(days_left), old), InLot(*batch, units - old)]
        return Counted(code, units, self.today, lots)

    def _batch(self, code: str, turn: int) -> Batch | None:
        if not code.startswith("MED"):
            return None
        return Batch(f"{code[-3:]}B{turn + 1}", self.today + timedelta(480 + 30 * turn))

    def _store_the_data(self) -> None:
        workspace = self.workspace
        store_case(workspace, living_case(self.today), stock_is_entered=False)
        workspace.limit_set.create(budget=MONTHLY_BUDGET)
        ours = {"address": ADDRESS, "country": "IE", "payment_terms": "30 days net", "peppol_id": invented_peppol_id(0)}
        change_order_settings(workspace, by=self.admin, surplus_tolerance=NEW_TOLERANCE, **ours)
        store_usage(workspace, past_usage(Settings.of(workspace).calendar), by=self.buyer)
        forecast = request_forecast(workspace, PERIODS, by=self.buyer)
        work_on(forecast.pk)
        forecast.refresh_from_db()
        accept_forecast(forecast, by=self.buyer)

    def _place_earlier_orders(self) -> None:
        by_supplier = defaultdict(list)
        on_their_way = defaultdict(list)
        for item in self.items:
            by_supplier[item["cheapest"]].append(item)
            if item["order_due_in"]:
                on_their_way[item["cheapest"], int(item["order_due_in"])].append(item)
        for turn, days_ago in enumerate(EARLIER_DELIVERIES):
            for code, items in by_supplier.items():
                order = self._order(code, items, self.today - timedelta(days_ago))
                days_late = DAYS_LATE[code][turn] if code in DAYS_LATE else 0
                came = {
                    line.pk: Came(line.quantity, 0, *self._batch(line.product_code, turn) or ())
                    for line in order.lines.all()
                }
                receive(order, self.today - timedelta(days_ago - days_late), came, by=self.buyer)
        for (code, days), items in on_their_way.items():
            self._order(code, items, self.today + timedelta(days), months=0.5)

    def _let_a_supplier_fail(self) -> None:
        items = [item for item in self.items if item["cheapest"] == IN_TROUBLE][:2]
        order = self._order(IN_TROUBLE, items, self.today + timedelta(2))
        outage = Outage(until=self.today + timedelta(weeks=6), all_products=True)
        mark_undeliverable(order, "A fire has closed the factory.", outage, by=self.buyer)

    def _approve_a_plan(self) -> None:
        """No worker runs yet, so the plan is solved here."""
        run = request_run(self.workspace, Options(gap=GAP), by=self.buyer)
        with acting(self.buyer):
            job.begin_batch(run)
            plan = store_plan(run, solve(run.problem, run.options))
            job.end(run, JobStatus.DONE)
        submit_plan(plan, by=self.buyer)
        approve_plan(plan, by=self.approver)

    def _order(self, supplier_code: str, items: Sequence[Record], due_date: date, months: float = 1) -> PurchaseOrder:
        """So many months' use of each item, ordered by hand in the past. No action issues an order on another day."""
        workspace = self.workspace
        supplier = workspace.supplier_set.get(code=supplier_code)
        order = PurchaseOrder(supplier_name=supplier.name, currency="EUR")
        issued_on = min(self.today, due_date - timedelta(self.lead_times[supplier_code]))
        ids = dict(workspace.product_set.values_list("code", "pk"))
        lines = [self._line(item, ids[item["product"]], due_date, months) for item in items]
        with acting(self.buyer):
            store_order(order, supplier, lines, TERMS, self.buyer, issued_on)
            request = order.requests.create(
                workspace=workspace,
                kind=OrderRequest.Kind.URGENT,
                state=OrderRequest.State.APPROVED,
                supplier_id=supplier.pk,
                supplier_name=supplier.name,
                lines=[_as_requested(line) for line in lines],
                net=order.net,
                currency=order.currency,
                reason="The monthly order, from before the first plan.",
                approvers_needed=1,
                by=self.buyer,
            )
        with acting(self.approver):
            request.steps.create(workspace=workspace, kind=OrderRequest.State.APPROVED, by=self.approver)
        return order

    def _line(self, item: Record, product_id: int, due_date: date, months: float) -> OrderLine:
        pack_size = int(item["pack_size"])
        quantity = whole_packs(math.ceil(months * monthly_use(item, due_date.month)), pack_size, up=True)
        return OrderLine(
            workspace=self.workspace,
            product_id=product_id,
            product_code=item["product"],
            product_name=item["name"],
            unit=item["unit"],
            kind="regular",
            quantity=quantity,
            pack_size=pack_size,
            unit_price=Decimal(item["price"]),
            transport_cost=0,
            amount=round(quantity * Decimal(item["price"]), 2),
            was_pinned=False,
            planned_for=due_date.replace(day=1),
            due_date=due_date,
            expected_on=due_date,
        )

    def _use(self, item: Record, days: int) -> int:
        return round(monthly_use(item, self.today.month) * days / 30)


def _as_requested(line: OrderLine) -> dict[str, object]:
    plain = {name: getattr(line, name) for name in ("product_id", "product_name", "kind", "quantity")}
    return plain | {"unit_price": str(line.unit_price), "due_date": str(line.due_date)}


@transaction.atomic
def create_living_demo(members: Sequence[Membership]) -> Workspace:
    """`members` are those of the other demo workspace, who get the same roles here."""
    last_email = Unsent.objects.order_by("pk").last()
    demo = LivingDemo(members)
    demo.fill()
    # Nobody should be told of an approval that is only a part of the scenery.
    Unsent.objects.filter(pk__gt=last_email.pk if last_email else 0).delete()
    return demo.workspace


if __name__ == "__main__":
    from procurement.demo.setup import demo_members

    create_living_demo(demo_members())
