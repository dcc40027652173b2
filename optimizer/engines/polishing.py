"""Two finishing touches, for a plan that is already within its gap."""

from dataclasses import replace
from decimal import Decimal

from optimizer.engines.dp.chain import Chain
from optimizer.engines.dp.search import cheapest_path
from optimizer.engines.milp.solving import solve_program
from optimizer.engines.settling import settle
from optimizer.money import ZERO
from optimizer.parts import Item, Part, PartResult
from optimizer.rules.substitutes import taken_in
from optimizer.rules.targets import below_target_cost
from optimizer.time_budget import Clock

# As a share of the price, a holding cost that decides between equal plans and is too small to decide anything else.
SLIGHT_HOLDING_COST = Decimal("1e-7")
SHARPENING_SECONDS = 5


def sharpened(part: Part, result: PartResult, gap: float, clock: Clock, solver: str) -> PartResult:
    """Where penalties make up most of the objective, a small gap can still hide much needless spending.

    Suppose a shortage that nobody can prevent costs 10 million, and the orders 50,000. A gap of 0.01% is then 1,000.
    So the solver gets a few more seconds to reach the same gap on the objective without its penalties.
    """
    penalties = ZERO
    for item, schedule in zip(part.items, result.schedules, strict=True):
        penalties += sum(units * cost for units, cost in zip(schedule.short, item.shortage_penalty, strict=True))
        penalties += below_target_cost(item, schedule.closing)
    if 2 * penalties <= result.objective:
        return result
    sharper_gap = gap * float(1 - penalties / result.objective)
    if result.is_within(sharper_gap):
        return result
    better = solve_program(part, result, sharper_gap, clock.within(SHARPENING_SECONDS), solver)
    return replace(better, ran_out_after=None, fault=None)


def bought_late(part: Part, result: PartResult, clock: Clock) -> PartResult:
    """Where stock costs nothing to hold, many plans tie. Of those, take one that buys late."""
    for index, item in enumerate(part.items):
        exchange = result.schedules[index].exchange
        if exchange and exchange.wanted(item.required) != list(item.required):
            continue
        if not (item.buys_late and result.schedules[index].picks and _is_free_to_hold(item) and clock.left):
            continue
        price = max(choice.unit_cost for slot in item.slots for choice in slot.choices) or Decimal(1)
        holding_cost = tuple(cost + SLIGHT_HOLDING_COST * price for cost in item.holding_cost)
        chain = Chain.of(replace(item, holding_cost=holding_cost))
        path = cheapest_path(chain, clock.check).path
        if path is None:
            continue
        picks = [list(schedule.picks) for schedule in result.schedules]
        picks[index], _ = chain.decisions(path)
        short = [schedule.short for schedule in result.schedules]
        later = settle(part, picks, short, taken_in(part.items, result.schedules))
        if later and result.bound <= later.objective <= result.objective:
            result = replace(result, objective=later.objective, schedules=later.schedules)
    return result


def _is_free_to_hold(item: Item) -> bool:
    return any(not item.holding_cost[item.closing_index(period)] for period in item.planned_periods)
