"""The one check before any order. For each line of the approved plan it decides: order it, or hold it back and say why.

A plan is right for the moment at which it was made. The check asks whether each line is still right today.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import timedelta
from functools import cached_property
from itertools import zip_longest
from typing import cast

from optimizer.money import exact
from optimizer.plan import Kind
from optimizer.text import some_of
from procurement.ordering.line_check import Cause, Hold, LineCheck, ToOrder, UnitsByOffer
from procurement.ordering.minimums import baskets_of
from procurement.ordering.present import Present, When
from procurement.ordering.supply import Supply, supply_of
from procurement.planning.models import PlanLine
from procurement.planning.placed import Placement, cell_of

# A plan from today is approved some days after it was made. Its lines may slip this far, even into the next period.
SLIP_ALLOWED = timedelta(days=7)


class OrderCheck(LineCheck):
    def __init__(self, placement: Placement) -> None:
        self.placement = placement
        self.plan = placement.plan
        present = Present(self.plan.workspace, placement.codes, placement.products, self.plan.scenario)
        super().__init__(present, placement.calendar, self.plan.currency)

    def with_dates(self, line: PlanLine) -> ToOrder:
        calendar = self.placement.calendar
        present = self.present
        start = calendar.start(line.period)
        wanted_on = line.due_date or start
        kind = cast(Kind, line.kind)
        offer = present.offers.get(line.product, line.supplier, present.period_of(start))
        if offer is None:
            order_by = line.order_by_date or calendar.start(line.place_in)
            due_date = max(wanted_on, present.today)
        else:
            order_by = present.order_by(offer, kind, wanted_on)
            due_date = max(wanted_on, present.earliest_arrival(offer, kind))
        may_slip = line.due_date is not None and due_date <= line.due_date + SLIP_ALLOWED
        is_late = calendar.period_at(due_date) > line.period and not may_slip
        return ToOrder(line, start, order_by, due_date, is_late, offer)

    @exact
    def holds(self, candidates: Sequence[ToOrder]) -> dict[PlanLine, Hold]:
        """The lines to hold back if these are ordered together.

        All the others can be ordered, in any selection that reaches the suppliers' minimum order values.
        """
        holds = {}
        for each in candidates:
            if hold := self._by_itself(each):
                holds[each.line] = hold
        for together in (self._already_covered, self._past_the_budget, self._past_a_ceiling, self._below_a_minimum):
            holds |= together([each for each in candidates if each.line not in holds])
        return holds

    def is_pin(self, line: PlanLine) -> bool:
        """Also where a base plan has made the pinned line a commitment, and where a scenario has cut that."""
        return line.pinned or any((*cell_of(line), units) in self._pins for units in self._sizes(line))

    def _by_itself(self, each: ToOrder) -> Hold | None:
        if hold := self._terms_hold(each):
            return hold
        if orders := self._surplus.get(each.line.product):
            return Hold(Cause.ON_ORDER, f"more is already ordered than this plan counts on ({orders})")
        return self._time_hold(each)

    def _already_covered(self, candidates: Sequence[ToOrder]) -> dict[PlanLine, Hold]:
        """A line is not needed if, without it, nothing would run short or below its target from its arrival on.

        A pin is the buyer's own choice, which the approver has seen, so it is ordered even if it is not needed.
        Where the buyer has put a line off to a later period, its own period's demand is taken to wait for it.
        """
        by_product: defaultdict[str, list[ToOrder]] = defaultdict(list)
        for each in sorted(candidates, key=self._arrives):
            by_product[each.line.product].append(each)
        holds = {}
        for product, lines in by_product.items():
            supply = self._supply[product]
            coming = Counter(supply.on_order)
            for each in lines:
                coming[self._arrives(each)] += each.line.quantity
            for each in lines:
                arrives = self._arrives(each)
                coming[arrives] -= each.line.quantity
                is_needed = (
                    supply.falls_short(coming, arrives) or self.is_pin(each.line) or self._is_planned_as_spare(each)
                )
                if not is_needed and self.placement.calendar.period_at(each.due_date) > each.line.period:
                    is_needed = supply.opening_stock + coming.total() < sum(supply.required)
                if is_needed:
                    coming[arrives] += each.line.quantity
                else:
                    holds[each.line] = Hold(Cause.COVERED, "the stock and the other orders now cover its need")
        # An order that would fall below its minimum keeps all its lines, since some of them are needed.
        for basket in baskets_of(self.present, candidates):
            unneeded = [each.line for each in basket.lines if each.line in holds]
            rest = basket.value - sum(line.amount for line in unneeded)
            if len(unneeded) < len(basket.lines) and rest < basket.supplier.min_order_value:
                holds = {line: hold for line, hold in holds.items() if line not in unneeded}
        return holds

    def _below_a_minimum(self, candidates: Sequence[ToOrder]) -> dict[PlanLine, Hold]:
        """Pins alone need not reach a minimum, here as in the plan."""
        holds: dict[PlanLine, Hold] = {}
        for basket in baskets_of(self.present, candidates):
            if basket.missing and not all(self.is_pin(each.line) for each in basket.lines):
                holds |= {each.line: Hold(Cause.MINIMUM, basket.complaint) for each in basket.lines}
        return holds

    def _is_planned_as_spare(self, each: ToOrder) -> bool:
        """Whether the plan itself had no use for the line, and bought it as protection or for a supplier's terms."""
        line = each.line
        protected = self.plan.protected
        if protected and protected.guards_against(line.product, line.supplier, line.period, line.kind):
            return True
        if not protected and line.supplier not in self._suppliers_with_terms:
            return False
        product = self.plan.products.get(code=line.product)
        spare = [units - target for units, target in zip_longest(product.closing, product.target, fillvalue=0)]
        return bool(min(spare[line.period - 1 :]) >= line.quantity)

    @cached_property
    def _suppliers_with_terms(self) -> set[str]:
        suppliers = self.present.suppliers.values()
        with_contracts = self.present.workspace.contract_set.values_list("supplier__code", flat=True)
        return {*with_contracts, *(each.code for each in suppliers if each.min_order_value or each.free_delivery_from)}

    def _arrives(self, each: ToOrder) -> When:
        return self.present.when(each.due_date, each.line.delay)

    def _sizes(self, line: PlanLine) -> list[int]:
        """The line's units, and what they may have been before the scenario cut some."""
        return [line.quantity + cut for cut in (0, *self.placement.cuts.get(cell_of(line), ()))]

    @cached_property
    def _supply(self) -> dict[str, Supply]:
        return supply_of(self.present, self.placement)

    @cached_property
    def _surplus(self) -> dict[str, str]:
        names = {}
        for product, orders in self.placement.surplus().items():
            references = dict.fromkeys(order.reference or "an open order with no reference" for order in orders)
            names[product] = some_of(list(references))
        return names

    @cached_property
    def _planned_units(self) -> UnitsByOffer:
        units: defaultdict[tuple[str, str, int], Counter[str]] = defaultdict(Counter)
        for line in self.placement.all_lines:
            units[line.product, line.supplier, line.period][line.kind] += line.quantity
        return units

    @cached_property
    def _pins(self) -> set[tuple[object, ...]]:
        applied = (pin for pin in self.plan.pins if pin["applied"])
        return {(pin["product"], pin["supplier"], pin["kind"], pin["period"], pin["quantity"]) for pin in applied}
