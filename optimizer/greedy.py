"""A quick plan and a simple lower bound, so that a part has an answer however little time its engine gets."""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate

from optimizer.money import ZERO, exact
from optimizer.parts import Item, Part, PartResult, Pick, Schedule
from optimizer.scheduling import schedule

# Periods by which a line may be bought early. Without a limit, long horizons would take quadratic time.
LOOK_BACK = 12


@exact
def quick_result(part: Part) -> PartResult:
    schedules = tuple(min(_buy_as_needed(item), schedule(item, ()), key=lambda s: s.objective) for item in part.items)
    objective = sum((each.objective for each in schedules), ZERO)
    bound = sum((_without_limits(item).objective for item in part.items), ZERO)
    return PartResult(schedules, objective, bound)


def _buy_as_needed(item: Item) -> Schedule:
    """Cover each period's gap from the lines that are cheapest per unit, for as long as that beats going short."""
    held = [0.0, *accumulate(map(float, item.holding_cost))]
    lines = [
        (s, c, slot.period, float(choice.unit_cost) - held[slot.period - 1], float(choice.fixed_cost), choice.most)
        for s, slot in enumerate(item.slots)
        for c, choice in enumerate(slot.choices)
    ]
    bought: Counter[tuple[int, int]] = Counter()
    room = [slot.room for slot in item.slots]
    for index, missing in enumerate(schedule(item, ()).short):
        nearby = [line for line in lines if index + 1 - LOOK_BACK <= line[2] <= index + 1] if missing else []
        while missing:
            offers = [
                (unit_cost + held[index] + (0 if (s, c) in bought else fixed_cost / units), s, c, units)
                for s, c, _, unit_cost, fixed_cost, most in nearby
                if (units := min(missing, room[s], most - bought[s, c]))
            ]
            if not offers or (best := min(offers))[0] >= item.shortage_penalty[index]:
                break
            _, s, c, units = best
            bought[s, c] += units
            room[s] -= units
            missing -= units
    return schedule(item, (Pick(s, c, quantity) for (s, c), quantity in sorted(bought.items())))


def _without_limits(item: Item) -> Schedule:
    """The optimum with no fixed costs and no capacities, which no real plan can beat.

    A unit that stock does not cover then costs its penalty or the cheapest way to have bought it, whichever is less.
    """
    cheapest_in: dict[int, Decimal] = {}
    for slot in item.slots:
        cost = min(choice.unit_cost for choice in slot.choices)
        cheapest_in[slot.period] = min(cost, cheapest_in.get(slot.period, cost))
    penalties = []
    in_store = Decimal("Infinity")
    for period, (penalty, holding) in enumerate(zip(item.shortage_penalty, item.holding_cost, strict=True), 1):
        in_store = min(in_store, cheapest_in.get(period, in_store))
        penalties.append(min(penalty, in_store))
        in_store += holding
    return schedule(replace(item, shortage_penalty=tuple(penalties)), ())
