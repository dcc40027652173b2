"""Each product's stock, use and orders as they stand, under a plan's scenario. The check asks what is still needed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from optimizer.prepare.scenarios import demand_factors, required_units
from optimizer.rules.targets import targets_of
from procurement.catalog.lookup import stored_problem
from procurement.ledger.arrivals import returned_from_opening_stock
from procurement.ledger.moment import Moment
from procurement.ledger.on_order import OnOrder, on_order
from procurement.ledger.position import positions
from procurement.ledger.stock import stock_on_hand
from procurement.ordering.present import Present, When
from procurement.planning.models import Snapshot
from procurement.planning.placed import Placement


@dataclass(frozen=True)
class Supply:
    """One product. Its sequences run by period."""

    opening_stock: int
    required: Sequence[int]
    # Empty without a target.
    target: Sequence[int]
    days: Sequence[int]
    on_order: Counter[When]
    # Whether the target also holds on the eve of each arrival.
    between_deliveries: bool = False

    def falls_short(self, coming: Counter[When], since: When) -> bool:
        """Whether, with these arrivals, the stock would run out or close below its target at any time from then on."""
        by_period = defaultdict(list)
        for when, units in sorted(coming.items()):
            by_period[when.period].append((when.day, units))
        stock = self.opening_stock
        for period, (required, days) in enumerate(zip(self.required, self.days, strict=False), 1):
            used = 0
            for day, units in [*by_period[period], (days, 0)]:
                used_by_then = required * day // days
                stock -= used_by_then - used
                used = used_by_then
                if stock < self._least(period, day) and When(period, day) > since:
                    return True
                stock = max(stock, 0) + units
            if self.target and period >= since.period and stock < self.target[period - 1]:
                return True
        return False

    def _least(self, period: int, day: int) -> int:
        """The stock that should be left at the start of that day. Erring high holds no needed line back."""
        return self.target[period - 1] if self.target and self.between_deliveries and day else 0


def supply_of(present: Present, placement: Placement) -> dict[str, Supply]:
    """By product code. Demand after the plan's last period is not its concern."""
    workspace = present.workspace
    problem = stored_problem(workspace, present.settings, present.offers, present.product_ids, present.today)
    last = min(present.horizon, present.period_of(placement.calendar.end(placement.plan.periods)))
    if problem.days:
        levels = stock_on_hand(workspace, Moment.now(workspace), present.product_ids)
        stock = {code: each.on_hand for code, each in levels.items()}
        dated = [present.codes.product_ids[code] for code, each in levels.items() if each.lots]
        days = [max(1, problem.days.days_left(period)) for period in range(1, last + 1)]
    else:
        returned = returned_from_opening_stock(workspace, present.calendar.start(1))
        stock = {code: max(0, product.opening_stock - returned[code]) for code, product in problem.products.items()}
        dated = []
        days = [1] * last
    coming: defaultdict[str, Counter[When]] = defaultdict(Counter)
    for order in _orders_to_count_on(present, placement):
        when = present.when(order.day)
        if when.period <= present.horizon:
            coming[order.product][when] += order.quantity

    supply = {}
    other_losses = _other_losses(present, placement, dated)
    between_deliveries = problem.keep_target == "between_deliveries"
    for code, product in problem.products.items():
        required = required_units(product.demand, problem.safety_stock, present.changes, code, problem.days)
        required = tuple(units + other_losses[code][period] for period, units in enumerate(required, 1))
        target = targets_of(problem, product, demand_factors(present.changes, code, present.horizon))
        supply[code] = Supply(stock[code], required[:last], target, days, coming[code], between_deliveries)
    return supply


def _other_losses(present: Present, placement: Placement, dated: Collection[int]) -> defaultdict[str, Counter[int]]:
    """By product and period, the units that expire or that stand in for another product.

    What expires is taken from the plan or from today's lots, whichever has more, since erring high holds no needed
    line back. `dated` has the ids of the products whose stock is in lots.
    """
    plan = placement.plan
    losses: defaultdict[str, Counter[int]] = defaultdict(Counter)

    def period_now(period: int) -> int:
        return present.period_of(placement.calendar.start(period))

    for code, expired in plan.products.exclude(expired=[]).values_list("code", "expired"):
        for period, units in enumerate(expired, 1):
            losses[code][period_now(period)] += units
    for position in positions(present.workspace, dated) if dated else ():
        by_period: Counter[int] = Counter()
        for lot in position.will_expire:
            by_period[present.period_of(lot.expires or present.today)] += lot.quantity
        losses[position.product] |= by_period
    if plan.substitutions:
        rows = Snapshot.read_rows(plan.snapshot_id, "substitutes")
        units_for_one = {(row["product"], row["substitute"]): int(row["units"] or 1) for row in rows}
        for each in plan.stored_substitutions:
            losses[each.substitute][period_now(each.period)] += (
                each.quantity * units_for_one[each.product, each.substitute]
            )
    return losses


def _orders_to_count_on(present: Present, placement: Placement) -> list[OnOrder]:
    """Those that add to the stock that `supply_of` opens with, as the plan expects them."""
    if present.settings.plans_from_today:
        return [order for order in placement.under_scenario(placement.on_order) if not order.has_come]
    start = present.calendar.start(1)
    is_as_planned = start == placement.calendar.start(1) and not placement.plan.today
    orders = placement.on_order if is_as_planned else on_order(present.workspace, start, present.codes)
    return list(placement.under_scenario(orders))
