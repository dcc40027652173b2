"""The best plan of each product by itself, when the limits carry prices instead of binding."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_FLOOR, Decimal

from optimizer.engines.dp.chain import Chain, Prices, closed_periods
from optimizer.engines.dp.limits import Limits, Vector
from optimizer.engines.dp.shared_room import cheapest_within_rooms
from optimizer.engines.greedy import quick_result
from optimizer.engines.milp.solving import solve_program
from optimizer.engines.settling import keeps_rules
from optimizer.engines.stock_use import schedule
from optimizer.parts import Item, Part, Schedule
from optimizer.rules.registry import rules_of
from optimizer.time_budget import Clock

NOISE = 1e-6
SHARE_STEP = Decimal("1e-12")
# The last excess is nearly right at nearby prices, and a trial that is a little too low has to be run again.
TRIAL_MARGIN = 1.3


@dataclass(frozen=True, eq=False)
class Proposal:
    """One plan for one product. Its cost leaves out commitments, and includes its shares of deliveries."""

    schedule: Schedule
    cost: float
    used: Vector

    def cost_at(self, prices: Vector) -> float:
        return self.cost + float(prices @ self.used)


class Proposer:
    """Makes and keeps the proposals of one product."""

    def __init__(self, item: Item, limits: Limits, solver: str) -> None:
        self.item = item
        self.limits = limits
        self.solver = solver
        self.chain = Chain.of(item)
        self._alone = Part((item,), {}, {})
        self._own_rules = rules_of(self._alone)
        self.proposals: dict[object, Proposal] = {}
        # The general solvers that had a hand in it. That is not `solver` if another had to take over.
        self.solvers_used: set[str] = set()
        self._trial: float | None = None

    def keep(self, plan: Schedule) -> Proposal:
        if (key := (plan.picks, plan.short)) not in self.proposals:
            shares = sum(self.item.slots[slot].delivery_cost for slot in {pick.slot for pick in plan.picks})
            cost = float(plan.objective - self.item.committed_cost + shares)
            self.proposals[key] = Proposal(plan, cost, self.limits.used_by(self.item, plan))
        return self.proposals[key]

    def best_at(self, prices: Vector) -> Proposal:
        return min(self.proposals.values(), key=lambda proposal: proposal.cost_at(prices))

    def propose(self, prices: Vector, gap: float, clock: Clock, solver_seconds: float) -> float:
        """Add the best plan at these prices to the proposals, and give a lower bound on its cost at them."""
        by_period = self.limits.by_period(prices)
        chain, found = cheapest_within_rooms(self.item, self.chain, clock.check, gap, by_period, self._trial)
        bound = max(0.0, found.bound)
        if found.path is not None:
            self._trial = TRIAL_MARGIN * found.excess if math.isfinite(found.excess) else None
            picks, short = chain.decisions(found.path)
            plan = schedule(self.item, picks, short=short)
            if keeps_rules(self._alone, self._own_rules, [plan]):
                proposal = self.keep(plan)
                # Where stock expires, a path can cost more than the search took it to.
                if found.complete and (not self.item.shelf or (1 - gap) * proposal.cost_at(prices) <= bound + NOISE):
                    return bound
        clock.check()
        alone = Part((_at_prices(self.item, by_period),), {}, {})
        result = solve_program(alone, quick_result(alone), gap, clock.within(solver_seconds), self.solver)
        self.solvers_used.update(result.engines)
        self.keep(schedule(self.item, result.schedules[0].picks, short=result.schedules[0].short))
        return max(bound, float(result.bound - self.item.committed_cost))


def with_deliveries_shared(items: Sequence[Item]) -> list[Item]:
    """Each product that could use a delivery pays an equal share if it does. No plan costs more for that."""
    users = Counter((slot.supplier, slot.period) for item in items for slot in item.slots if slot.delivery_cost)

    def share(cost: Decimal, count: int) -> Decimal:
        return (cost / count).quantize(SHARE_STEP, ROUND_FLOOR) if count > 1 else cost

    return [
        replace(
            item,
            slots=tuple(
                replace(slot, delivery_cost=share(slot.delivery_cost, users[slot.supplier, slot.period]))
                for slot in item.slots
            ),
        )
        if users
        else item
        for item in items
    ]


def _at_prices(item: Item, prices: Prices) -> Item:
    budget = [Decimal(price) for price in prices.budget]
    storage = [Decimal(price) for price in prices.storage_by_interval(closed_periods(item))]
    slots = tuple(
        replace(
            slot,
            choices=tuple(
                replace(choice, unit_cost=choice.unit_cost + budget[slot.period - 1] * choice.unit_spend)
                for choice in slot.choices
            ),
        )
        for slot in item.slots
    )
    holding = tuple(cost + price * item.volume for cost, price in zip(item.holding_cost, storage, strict=True))
    return replace(item, slots=slots, holding_cost=holding)
