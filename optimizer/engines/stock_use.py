"""Given the lines of one product, the cheapest use of its stock and the exact objective."""

import heapq
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import accumulate

from optimizer.money import exact
from optimizer.parts import Exchange, Item, Pick, Schedule
from optimizer.rules.stock import Use, use_of
from optimizer.rules.substitutes import substitution_cost
from optimizer.rules.targets import below_target_cost


@exact
def schedule(
    item: Item,
    picks: Iterable[Pick],
    *,
    hold_back: bool = True,
    short: Sequence[int] | None = None,
    exchange: Exchange | None = None,
) -> Schedule:
    """Without `hold_back`, stock is used at once, which keeps the least in store. `short` fixes the shortages.

    Where use comes first, the lines leave no choice, and neither argument counts. Stock that can expire, or
    that is part of an `exchange`, is held back only as far as `short` says.
    """
    placed = tuple(pick for pick in picks if pick.quantity)
    arrivals = list(item.incoming)
    objective = item.committed_cost
    for pick in placed:
        slot = item.slots[pick.slot]
        choice = slot.choices[pick.choice]
        arrivals[slot.arrives - 1] += pick.quantity
        objective += choice.fixed_cost + choice.unit_cost * pick.quantity

    if item.use_comes_first or (short is None and not hold_back):
        use = use_of(item, arrivals, exchange)
    elif item.shelf or exchange:
        use = use_of(item, arrivals, exchange, short or ())
    else:
        short = _cheapest_shortage(item, arrivals) if short is None else short
        use = Use(list(accumulate(a + s - r for a, s, r in zip(arrivals, short, item.required, strict=True))), short)
    objective += sum(units * cost for units, cost in zip(use.closing, item.holding_cost, strict=True))
    objective += sum(units * cost for units, cost in zip(use.short, item.shortage_penalty, strict=True))
    objective += below_target_cost(item, use.closing)
    if item.shelf:
        objective += item.shelf.disposal_cost * sum(use.expired)
    if exchange:
        objective += substitution_cost(item, exchange)
    return Schedule(placed, tuple(use.closing), tuple(use.short), objective, tuple(use.expired), exchange)


def _cheapest_shortage(item: Item, arrivals: Sequence[int]) -> tuple[int, ...]:
    """Serve every period, and when stock runs out take units back from where they were worth least.

    A unit that is used saves its period's penalty and its holding cost to the end of the horizon, whenever it arrived.
    On a tie the latest period goes short, so stock is held back only where that pays.
    """
    holding_to_end = list(accumulate(reversed(item.holding_cost)))[::-1]
    short = [0] * len(arrivals)
    served: list[tuple[Decimal, int]] = []
    stock = 0
    for index, arriving in enumerate(arrivals):
        stock += arriving - item.required[index]
        heapq.heappush(served, (item.shortage_penalty[index] + holding_to_end[index], -index))
        while stock < 0:
            cheapest = -served[0][1]
            taken = min(-stock, item.required[cheapest] - short[cheapest])
            short[cheapest] += taken
            stock += taken
            if short[cheapest] == item.required[cheapest]:
                heapq.heappop(served)
    return tuple(short)
