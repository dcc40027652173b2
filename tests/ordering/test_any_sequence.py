"""Whatever people do, and in whatever order, issuing never passes a budget and never orders a need that is covered."""

import random
from collections import Counter
from contextlib import suppress
from datetime import timedelta

import pytest

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict
from procurement.catalog.models import Settings
from procurement.ledger.arrivals import Codes
from procurement.ledger.models import AWAITED
from procurement.ledger.position import positions
from procurement.ordering.confirming import Confirmed, confirm
from procurement.ordering.deciding import approve_request, withdraw_request
from procurement.ordering.due import due_counts
from procurement.ordering.present import Present
from procurement.ordering.receiving import Came, cancel_order, close_short, expect, receive
from procurement.ordering.returning import return_goods
from procurement.ordering.revising import Wanted, revise_order
from procurement.ordering.spend import Spend
from procurement.ordering.submitting import submitted_requests
from procurement.ordering.unordered import Unordered
from procurement.ordering.urgent import Needed, raise_urgent_order
from tests.support.ordering import TERMS

PERIODS = 3
PRICES = {("X", "A"): 1, ("X", "B"): 2, ("Y", "B"): 1}
# What may happen between the steps of a round, and how often.
EVENTS = {"plan": 1, "issue": 1, "type_in": 4, "cancel": 4, "move": 2, "receive": 2, "count": 1, "edit": 4, "roll": 1}
BY_HAND = {"confirm": 2, "revise": 4, "urgent": 3, "decide": 4, "give_back": 3, "receive": 4}
SEEDS = (0, 2, 4, 6, 8)
ROUNDS = 6


class Store:
    """Plays the steps, and judges each round of issuing by arithmetic of its own."""

    def __init__(self, ward, seed, events=EVENTS):
        self.events, self.done = events, Counter()
        # By the id of an order's line: the units that were accepted and stayed, and those that are awaited.
        self.books = {}
        self.ward, self.workspace, self.by = ward, ward.workspace, ward.cast.buyer
        self.random = random.Random(seed)
        self.drafts, self.approved, self.issued = [], None, 0
        # The plans made since stock, demand or a date last changed. Only new orders have happened to these.
        self.up_to_date = set()
        demand = [f"{product},{period},100" for product in "XY" for period in range(1, PERIODS + 1)]
        offers = [f"{product},{supplier},{price}" for (product, supplier), price in PRICES.items()]
        ward.load_plain(
            demand="\n".join(["product,period,mean", *demand]),
            offers="\n".join(["product,supplier,unit_price", *offers]),
            limits=f"budget\n{self.random.choice([200, 900])}",
        )

    def play(self):
        """An order is most at risk when something happens between its plan and its issuing, so most steps lie there."""
        self.approve()
        for step in ["plan", "approve", "issue"] * ROUNDS:
            count = self.random.randint(0, 2 if self.events is EVENTS else 5)
            for name in (*self.random.choices(list(self.events), list(self.events.values()), k=count), step):
                getattr(self, name)()
                self.count_each_unit_once()

    def count_each_unit_once(self):
        """The test's own books agree with the stock, the open orders that plans count on, the budget and the spend."""
        if "roll" in self.events:
            return
        lines = list(self.workspace.orderline_set.all())
        for line in lines:
            self.books.setdefault(line.pk, [0, line.quantity])
        for position in positions(self.workspace):
            own = [self.books[line.pk] for line in lines if line.product_code == position.product]
            assert [position.on_hand, position.on_order] == [sum(units[at] for units in own) for at in (0, 1)]
            opening, coming = self.ward.position(position.product)
            assert opening + sum(units for _, units in coming) == position.on_hand + position.on_order
        ordered = sum(sum(self.books[line.pk]) * line.unit_price for line in lines)
        received = sum(self.books[line.pk][0] * line.unit_price for line in lines)
        months = Spend(self.workspace).by("month")
        assert (sum(row.ordered for row in months), sum(row.received for row in months)) == (ordered, received)
        left = Present(self.workspace, Codes(self.workspace)).budget_left.values()
        assert min(left) >= 0, "the budget was passed"
        assert sum(left) == PERIODS * self.workspace.limit_set.get().budget - ordered

    def confirm(self):
        if line := self.awaited_line():
            self.up_to_date.clear()
            self.books[line.pk][1] = self.random.randint(0, line.outstanding)
            confirm(line.order, {line.pk: Confirmed(self.books[line.pk][1])}, by=self.by)

    def revise(self):
        if line := self.awaited_line():
            with suppress(BadInput, Conflict):
                wanted = Wanted(max(0, line.quantity + self.random.choice([-30, 20, 150])))
                revise_order(line.order, {line.pk: wanted}, "Use has changed.", by=self.by)
                self.note_revision(line)

    def note_revision(self, before):
        after = self.workspace.orderline_set.get(pk=before.pk)
        if change := after.quantity - before.quantity:
            self.up_to_date.clear()
            self.done["raised" if change > 0 else "lowered"] += 1
            awaited = self.books[before.pk][1]
            # A cut comes first out of the units that the supplier had not confirmed.
            assert max(0, awaited + change) <= after.outstanding <= awaited + max(0, change)
            self.books[before.pk][1] = after.outstanding

    def urgent(self):
        product, supplier = self.random.choice(list(PRICES))
        with suppress(BadInput):
            need = Needed(product, self.random.choice([10, 60]))
            raise_urgent_order(self.workspace, supplier, [need], "It cannot wait.", TERMS, by=self.by)

    def decide(self):
        if asked := submitted_requests(self.workspace).last():
            lines = list(asked.order.lines.all()) if asked.order else []
            try:
                approve_request(asked, by=self.ward.cast.approver)
                self.done[asked.kind] += 1
            except Conflict:
                withdraw_request(asked, by=self.by)
            for line in lines:
                self.note_revision(line)

    def give_back(self):
        if line := self.workspace.orderline_set.filter(accepted__gt=0).order_by("pk").last():
            self.up_to_date.clear()
            units = self.random.randint(1, line.accepted)
            replaced_on = None if line.ending else self.random.choice([None, self.ward.today])
            return_goods(line.order, self.ward.today, {line.pk: units}, "Torn.", by=self.by, replaced_on=replaced_on)
            self.books[line.pk][0] -= units
            self.books[line.pk][1] += units if replaced_on else 0
            self.done["returned"] += 1

    def plan(self):
        self.drafts.append(self.ward.plan(gap=0.05))
        self.up_to_date.add(self.drafts[-1])

    def approve(self):
        if not self.drafts:
            self.plan()
        self.approved = self.ward.approve(self.drafts.pop(self.random.randrange(len(self.drafts))))

    def issue(self):
        """Either all that is offered of a product, or one line without asking, so that the refusal is tested too."""
        unordered = Unordered(self.approved)
        assert due_counts(self.approved) == (len(unordered.due()), len(unordered.due_but_held())), "two counts"
        if self.random.random() < 0.7:
            product = self.random.choice("XY")
            lines = [each.line.pk for each in unordered.lines if each.line.product == product]
        else:
            lines = list(self.approved.lines.order_by("pk").values_list("pk", flat=True))
            lines = self.random.sample(lines, min(len(lines), 1))
        before = {product: self.ward.position(product) for product in "XY"}
        with suppress(Conflict):
            orders = self.ward.issue(self.approved, lines)
            for product, (opening, coming) in before.items():
                new = self.workspace.orderline_set.filter(order__in=orders, product_code=product)
                self.judge(product, list(new), opening, coming)

    def judge(self, product, lines, opening, coming):
        new = {line: (self.period_of(line.due_date), line.quantity) for line in lines}
        for line, (period, _) in new.items():
            self.issued += 1
            assert period == self.period_of(line.planned_for), "a line was ordered for a period that it cannot reach"
            assert self.spent(period) <= self.workspace.limit_set.get().budget, "the budget was passed"
            others = [arrival for other, arrival in new.items() if other != line]
            short, _ = self.run_through(product, opening, coming + others)
            assert any(short[period - 1 :]), "a need that was covered was ordered"
        if self.approved in self.up_to_date:
            _, left_over = self.run_through(product, opening, coming)
            _, now_left_over = self.run_through(product, opening, coming + list(new.values()))
            assert now_left_over == left_over, "a need that was covered in part was ordered whole"

    def spent(self, period):
        lines = (line for line in self.workspace.orderline_set.all() if self.period_of(line.due_date) == period)
        rows = self.workspace.openorder_set.filter(period=period)
        ordered = sum((line.accepted + line.outstanding) * line.unit_price for line in lines)
        return ordered + sum(row.quantity * PRICES[row.product.code, row.supplier.code] for row in rows)

    def run_through(self, product, stock, coming):
        """The units short in each period, and the units left at the end."""
        arriving, short = Counter(), []
        for period, units in coming:
            arriving[period] += units
        for row in self.workspace.demand_set.filter(product__code=product).order_by("period"):
            stock += arriving[row.period] - row.mean
            short.append(max(0, -stock))
            stock = max(0, stock)
        return short, stock

    def period_of(self, day):
        return Settings.of(self.workspace).calendar.period_at(day)

    def awaited_line(self):
        lines = list(self.workspace.orderline_set.filter(AWAITED).order_by("pk"))
        return self.random.choice(lines) if lines else None

    def type_in(self):
        product, supplier = self.random.choice(list(PRICES))
        self.workspace.openorder_set.create(
            product=self.workspace.product_set.get(code=product),
            supplier=self.workspace.supplier_set.get(code=supplier),
            period=self.random.randint(1, PERIODS),
            quantity=self.random.choice([10, 30, 100]),
        )

    def cancel(self):
        if line := self.awaited_line():
            self.up_to_date.clear()
            try:
                cancel_order(line.order, "No", by=self.by)
            except Conflict:
                close_short(line.order, "No", by=self.by)

    def move(self):
        if line := self.awaited_line():
            self.up_to_date.clear()
            expect(line.order, self.ward.today + timedelta(self.random.choice([0, 35, 65, 200])), by=self.by)

    def receive(self):
        if line := self.awaited_line():
            # Units that come into a period with a shortage change what the later periods need.
            if self.period_of(line.expected_on) != 1:
                self.up_to_date.clear()
            came = Came(self.random.randint(1, line.outstanding))
            receive(line.order, self.ward.today, {line.pk: came}, by=self.by)
            if line.pk in self.books:
                self.books[line.pk] = [self.books[line.pk][0] + came.delivered, self.books[line.pk][1] - came.delivered]

    def count(self):
        self.ward.count(**{self.random.choice("XY"): self.random.choice([0, 120, 400])})

    def edit(self):
        product = self.workspace.product_set.filter(code=self.random.choice("XY"))
        what = self.random.choice(["budget", "penalty", "stock", "demand"])
        if what == "budget":
            self.workspace.limit_set.update(budget=self.random.choice([100, 200, 400]))
        elif what == "penalty":
            product.update(shortage_penalty=self.random.randint(5, 50))
        elif what == "stock":
            self.up_to_date.clear()
            product.update(opening_stock=self.random.choice([0, 100, 300]))
        else:
            self.up_to_date.clear()
            demand = self.workspace.demand_set.filter(product__in=product, period=self.random.randint(1, PERIODS))
            demand.update(mean=self.random.choice([0, 50, 200]))

    def roll(self):
        self.up_to_date.clear()
        self.ward.today = Settings.of(self.workspace).calendar.start(2)
        self.ward.roll(self.random.choice(["1", "2", "never"]))


@pytest.mark.parametrize("seed", SEEDS)
def test_issuing_keeps_to_the_budget_and_to_the_need(ward, seed):
    store = Store(ward, seed)
    store.play()
    assert store.issued >= 2


@pytest.mark.parametrize("seed", [0, 1])
def test_revisions_urgent_orders_and_returns_count_exactly_once(ward, seed):
    store = Store(ward, seed, BY_HAND)
    store.play()
    assert {"urgent", "returned"} <= set(store.done)
    assert store.done["raised"] + store.done["lowered"]


@pytest.mark.parametrize(
    ("seed", "rule", "nothing", "complaint"),
    [
        (0, "_past_the_budget", lambda *_: {}, "the budget was passed"),
        (2, "_already_covered", lambda *_: {}, "a need that was covered was ordered"),
        (6, "_surplus", {}, "a need that was covered in part"),
    ],
)
def test_without_a_rule_of_the_check_the_property_fails(ward, monkeypatch, seed, rule, nothing, complaint):
    monkeypatch.setattr(f"procurement.ordering.check.OrderCheck.{rule}", nothing)
    with pytest.raises(AssertionError, match=complaint):
        Store(ward, seed).play()
