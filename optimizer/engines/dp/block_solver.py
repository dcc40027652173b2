"""The best plan of one block by itself, when what ties it to the others carries prices instead of binding."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from optimizer.engines.dp.chain import Chain, Prices, closed_periods
from optimizer.engines.dp.shared_room import cheapest_within_rooms
from optimizer.engines.greedy import quick_result
from optimizer.engines.milp.solving import solve_program
from optimizer.engines.settling import keeps_rules, settle
from optimizer.engines.stock_use import schedule
from optimizer.money import ZERO, exact
from optimizer.parts import Choice, Item, Part, Pick, Schedule
from optimizer.rules.registry import rules_of
from optimizer.rules.substitutes import exchanges, taken_in
from optimizer.time_budget import Clock

# The last excess is nearly right at nearby prices, and a trial that is a little too low has to be run again.
TRIAL_MARGIN = 1.3
RELATIVE_NOISE = 1e-9


class Tariff(NamedTuple):
    """What one item's lines cost more: for using each slot, and by choice, for placing it and for each unit.

    The choices of all slots follow each other. An infinite price bars a line.
    """

    slots: Sequence[float]
    lines: Sequence[float]
    units: Sequence[float]


class Offered(NamedTuple):
    """What a block answers to some prices."""

    plans: list[tuple[Schedule, ...]]
    # No plan of the block costs less at those prices. It leaves out what commitments cost.
    bound: float
    # The general solvers that had a hand in it.
    solvers: tuple[str, ...] = ()


class Charges(NamedTuple):
    by_period: Prices
    # For each item, what a unit from a capped supplier costs more. Empty where the items keep their own share caps.
    by_supplier: Sequence[dict[str, float]]
    # For each item. They take the place of its shares of deliveries.
    tariffs: Sequence[Tariff] | None


@dataclass
class BlockSolver:
    items: tuple[Item, ...]
    # The general solver for what does not suit dp.
    solver: str
    # By the position of an item, the first trial for its next search.
    trials: dict[int, float | None] = field(default_factory=dict)

    @cached_property
    def _chains(self) -> dict[int, Chain]:
        return {}

    @exact
    def answer(
        self,
        charges: Charges,
        gap: float,
        clock: Clock,
        solver_seconds: float,
        slack: float = 0,
    ) -> Offered:
        """The best plan at these charges. It may cost `gap` more than the bound as a share, or `slack` in money."""
        by_period, by_supplier, tariffs = charges
        priced = []
        paid_back = 0.0
        for number, item in enumerate(self.items):
            own, below_zero = _priced(
                item, by_supplier[number] if by_supplier else {}, tariffs[number] if tariffs else None
            )
            priced.append(replace(own, share_room={}) if by_supplier else own)
            paid_back += below_zero
        found = [self._by_dp(number, item, by_period, gap, clock) for number, item in enumerate(priced)]
        plans = []
        if all(plan for plan, _, _ in found):
            plans.append(self._as_own([plan for plan, _, _ in found if plan], priced))
        _, bound, is_best = found[0]
        if len(priced) == 1 and is_best:
            return Offered(plans, bound - paid_back)
        clock.check()
        alone = Part(tuple(_at_prices(item, by_period) for item in priced), {}, {})
        known = quick_result(alone)
        if plans and (by_dp := settle(alone, [plan.picks for plan, _, _ in found if plan])):
            known = known.merged_with(by_dp)
        gap = max(gap, min(0.5, slack / (float(known.objective) or 1)))
        result = solve_program(alone, known, gap, clock.within(solver_seconds), self.solver)
        proven = float(result.bound - sum(item.committed_cost for item in priced))
        bound = max(proven, bound if len(priced) == 1 else 0.0)
        return Offered([*plans, self._as_own(result.schedules, priced)], bound - paid_back, result.engines)

    def _by_dp(
        self, number: int, item: Item, prices: Prices, gap: float, clock: Clock
    ) -> tuple[Schedule | None, float, bool]:
        """A plan if one was found that keeps the item's own rules, a bound, and whether the plan reaches that."""
        if item.slots is not self.items[number].slots:
            chain = Chain.of(item)
        elif (known := self._chains.get(number)) is None:
            chain = self._chains[number] = Chain.of(item)
        else:
            chain = known
        chain, found = cheapest_within_rooms(item, chain, clock.check, gap, prices, self.trials.get(number))
        bound = max(0.0, found.bound)
        if found.path is None:
            return None, bound, False
        self.trials[number] = TRIAL_MARGIN * found.excess if math.isfinite(found.excess) else None
        picks, short = chain.decisions(found.path)
        plan = schedule(item, picks, short=short)
        alone = Part((item,), {}, {})
        if not keeps_rules(alone, rules_of(alone), [plan]):
            return None, bound, False
        if item.shelf and found.complete:
            # Where stock expires, a path can cost more than the search took it to.
            in_full = _at_prices(item, prices)
            cost = schedule(in_full, picks, short=short).objective - item.committed_cost
            cost += sum(item.slots[slot].delivery_cost for slot in {pick.slot for pick in picks})
            return plan, bound, (1 - gap - RELATIVE_NOISE) * float(cost) <= bound
        return plan, bound, found.complete

    def _as_own(self, plans: Sequence[Schedule], priced: Sequence[Item]) -> tuple[Schedule, ...]:
        """The same decisions, at the items' own costs. A priced item lacks the lines that were barred."""
        own = []
        moved = exchanges(self.items, taken_in(priced, plans))
        for item, other, plan, exchange in zip(self.items, priced, plans, moved, strict=True):
            picks = plan.picks if other.slots is item.slots else [in_terms_of(item, other, pick) for pick in plan.picks]
            own.append(schedule(item, picks, short=plan.short, exchange=exchange))
        return tuple(own)


def _priced(item: Item, by_supplier: dict[str, float], tariff: Tariff | None) -> tuple[Item, float]:
    """The item at these prices. No unit may cost less than nothing, so the most that this holds back is given too."""
    if tariff is None and not by_supplier:
        return item, 0.0
    slots = []
    paid_back = 0.0
    position = 0
    for number, slot in enumerate(item.slots):
        choices = []
        for each in slot.choices:
            line, unit = (tariff.lines[position], tariff.units[position]) if tariff else (0.0, 0.0)
            unit += by_supplier.get(slot.supplier, 0.0)
            position += 1
            if line == math.inf:
                continue
            if line or unit:
                unit_cost = each.unit_cost + Decimal(unit)
                paid_back -= min(0.0, float(unit_cost)) * each.most
                costs = (max(ZERO, unit_cost), each.fixed_cost + Decimal(line))
                each = Choice(
                    each.kind, each.unit_price, *costs, each.unit_spend, each.least, each.most, each.lead_time
                )
            choices.append(each)
        delivery = Decimal(tariff.slots[number]) if tariff else slot.delivery_cost
        if choices and delivery.is_finite():
            slots.append(replace(slot, delivery_cost=delivery, choices=tuple(choices)))
    return replace(item, slots=tuple(slots)), paid_back


def in_terms_of(item: Item, priced: Item, pick: Pick) -> Pick:
    slot = priced.slots[pick.slot]
    choice = slot.choices[pick.choice]
    for number in range(pick.slot, len(item.slots)):
        own = item.slots[number]
        if (own.supplier, own.period, own.due_date) == (slot.supplier, slot.period, slot.due_date):
            sizes = [(each.kind, each.least) for each in own.choices]
            return Pick(number, sizes.index((choice.kind, choice.least)), pick.quantity)
    raise AssertionError("a priced item has only lines of its own item")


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
