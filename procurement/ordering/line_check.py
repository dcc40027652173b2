"""The part of the check that every line must pass, whether a plan has it or a buyer asks for it by hand."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple, cast

from optimizer.plan import Kind
from optimizer.problem import Offer
from optimizer.rules.risk_gate import RISK_GATE_SLACK
from procurement import wording
from procurement.currencies import round_money
from procurement.ordering.contracts import progress_of
from procurement.ordering.present import Present
from procurement.periods import Calendar, day_text
from procurement.planning.models import PlanLine

# By product, supplier and period, and then by kind of line.
UnitsByOffer = Mapping[tuple[str, str, int], Counter[str]]


class Cause(StrEnum):
    PRODUCT = "product"
    SUPPLIER = "supplier"
    OFFER = "offer"
    ON_ORDER = "on_order"
    TOO_LATE = "too_late"
    COVERED = "covered"
    BUDGET = "budget"
    CEILING = "ceiling"
    MINIMUM = "minimum"


class Hold(NamedTuple):
    cause: Cause
    # It reads on from "held back, because".
    reason: str


@dataclass(frozen=True)
class ToOrder:
    line: PlanLine
    # The first day of the line's period.
    planned_for: date
    order_by: date
    # The day that the plan has, or the earliest day after it on which the line can arrive.
    due_date: date
    # Whether the due date lies too far after the line's period.
    is_late: bool
    # As it stands now. None if there is none.
    offer: Offer | None = None


class LineCheck:
    """`calendar` and `currency` are those in which the lines have their periods and their prices."""

    def __init__(self, present: Present, calendar: Calendar, currency: str) -> None:
        self.present = present
        self.calendar = calendar
        self.currency = currency

    @property
    def _planned_units(self) -> UnitsByOffer:
        """All that would take up an offer's capacity, the lines themselves included."""
        raise NotImplementedError

    def _sizes(self, line: PlanLine) -> list[int]:
        """The line's units, and any others for which its price may have been set."""
        raise NotImplementedError

    def _terms_hold(self, each: ToOrder) -> Hold | None:
        line = each.line
        if line.product not in self.present.codes.product_ids:
            return Hold(Cause.PRODUCT, "the product has been removed or given another code")
        if reason := self._supplier_fault(line):
            return Hold(Cause.SUPPLIER, reason)
        if reason := self._offer_fault(each):
            return Hold(Cause.OFFER, reason)
        return None

    def _time_hold(self, each: ToOrder) -> Hold | None:
        if each.is_late or self.present.period_of(each.due_date) > self.present.horizon:
            period = self.calendar.label(each.line.period)
            return Hold(Cause.TOO_LATE, f"it could not arrive before {day_text(each.due_date)}, too late for {period}")
        return None

    def _supplier_fault(self, line: PlanLine) -> str | None:
        supplier = self.present.suppliers.get(line.supplier)
        if supplier is None:
            return f"{line.supplier_name} has been removed or given another code"
        if supplier.status != "active":
            return f"{line.supplier_name} is suspended"
        if line.kind == "emergency":
            risk = Decimal(repr(self.present.supplier_risk[line.supplier]))
            if risk > self.present.settings.emergency_risk_limit + RISK_GATE_SLACK:
                return f"{line.supplier_name} is now too risky for emergency orders"
        return None

    def _offer_fault(self, each: ToOrder) -> str | None:
        line = each.line
        offer = each.offer
        present = self.present
        if offer is None:
            return f"{line.supplier_name} no longer offers it for {self.calendar.label(line.period)}"
        currency = present.settings.currency
        if self.currency and currency and currency.casefold() != self.currency.casefold():
            return f"prices are now in {currency}, and the plan is in {self.currency}"

        # A new line has its scenario's price, and a line of a base plan has the listed one.
        period = present.period_of(each.due_date if line.due_date else each.planned_for)
        listed, terms = present.terms(offer, line.product, line.supplier, period, each.due_date)
        kind = cast(Kind, line.kind)
        sizes = self._sizes(line)
        if (price := terms.price(kind, line.quantity)) is None:
            return f"{line.supplier_name} no longer takes emergency orders for it"
        if price != line.unit_price:
            prices = [either.price(kind, units) for either in (terms, listed) for units in sizes]
            if line.unit_price not in prices:
                return f"its price is now {wording.price(price)}, and {wording.price(line.unit_price)} was approved"

        if line.quantity % offer.pack_size:
            return f"it now comes in packs of {offer.pack_size:,}"
        if max(sizes) < offer.min_order:
            return f"the minimum order is now {offer.min_order:,}"
        planned = self._planned_units[line.product, line.supplier, line.period]
        limits = [(terms.capacity_with_backup, planned.total())]
        if kind == "regular":
            limits.insert(0, (terms.capacity, planned["regular"]))
        if listed.capacity_with_backup == 0 and offer.capacity != 0:
            return f"an incident says that {line.supplier_name} cannot deliver on {day_text(each.due_date)}"
        for capacity, units in limits:
            if capacity is not None and units > capacity:
                return f"{line.supplier_name} can now deliver only {capacity:,} in that period"
        return None

    def _past_the_budget(self, candidates: Sequence[ToOrder]) -> dict[PlanLine, Hold]:
        """Where a budget no longer holds all lines, those that must be placed first have the first claim."""
        present = self.present
        currency = self.currency
        left = dict(present.budget_left)
        holds = {}
        for each in sorted(candidates if left else (), key=lambda each: (each.order_by, each.line.pk)):
            period = present.period_of(each.due_date)
            if period not in left:
                continue
            assert each.offer is not None, "a line with no offer is held back before this"
            cost = each.line.quantity * (each.line.unit_price + each.offer.transport_cost)
            # A price by the pack need not divide evenly, so less than half of the smallest coin is no excess.
            if cost and round_money(cost - left[period], currency) > 0:
                budget = wording.money(present.budgets[period], currency)
                rest = wording.money(max(left[period], Decimal(0)), currency)
                reason = (
                    f"it costs {wording.money(cost, currency)}, and {rest} is left of the budget of {budget} "
                    f"for {present.calendar.label(period)}"
                )
                holds[each.line] = Hold(Cause.BUDGET, reason)
            else:
                left[period] -= cost
        return holds

    def _past_a_ceiling(self, candidates: Sequence[ToOrder]) -> dict[PlanLine, Hold]:
        """As with a budget, the lines that must be placed first have the first claim."""
        contracts = progress_of(self.present.workspace)
        left = {each: each.left_of_ceiling for each in contracts if each.left_of_ceiling is not None}
        holds = {}
        for each in sorted(candidates if left else (), key=lambda each: (each.order_by, each.line.pk)):
            line = each.line
            value = line.quantity * line.unit_price
            covering = [one for one in left if one.scope.covers(line.product, line.supplier, each.due_date)]
            if full := next((one for one in covering if round_money(value - left[one], self.currency) > 0), None):
                worth, rest = (wording.money(amount, self.currency) for amount in (value, left[full]))
                reason = f'it is worth {worth}, and {rest} is left under the ceiling of the contract "{full.contract}"'
                holds[line] = Hold(Cause.CEILING, reason)
            else:
                left |= {one: max(Decimal(0), left[one] - value) for one in covering}
        return holds
