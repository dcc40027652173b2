"""The cheapest path for a product whose goods can expire after they arrive.

Goods are used in the order of their expiry. So on the day that they arrive it is known how many of them will expire:
those beyond the demand within their life. These are charged their holding and disposal at once, and the search goes on
with one number as before, the stock that will be used. It tries every level of that stock.
"""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from optimizer.engines.dp.chain import Chain, Prices, Stage, Step
from optimizer.engines.dp.levels import MAX_LEVELS, Costs, Found, Move, advance, last_move
from optimizer.engines.dp.relaxation import ROUNDING
from optimizer.parts import UNLIMITED, Item

GAVE_UP = Found(None, -math.inf, complete=False)


class _Life(NamedTuple):
    """Of the goods that arrive in one interval."""

    # The most stock that can still be used, and the least that each unit beyond it costs.
    room: int
    waste_cost: float
    # An opening lot that outlives the goods can be pushed aside by them, and expire in their place. The search then
    # may throw any number of units away, which keeps its bound true.
    may_displace: bool


class _Arrival(NamedTuple):
    """One stage, or the commitments of an interval, with the costs of each level before it and after it."""

    stage: int | None
    moves: list[Move]
    pack: int
    life: _Life
    before: Costs
    after: Costs


def cheapest_fresh_path(chain: Chain, item: Item, check_time: Callable[[], None], prices: Prices | None) -> Found:
    """The bound is exact unless an opening lot outlives new goods, or the limit on cover is in the way."""
    holding = chain.holding_at(prices)
    lives = _lives(chain, item, holding)
    if not _suits(item, holding) or 3 * len(chain.stages) * max(life.room for life in lives) > MAX_LEVELS:
        return GAVE_UP
    assert item.shelf, "a perishable item has one"
    opening = sum(units for _, units in item.shelf.opening)
    costs = np.full(opening + 1, math.inf)
    costs[-1] = chain.sure_cost
    history: list[tuple[list[_Arrival], Costs]] = []
    stages = iter(enumerate(chain.stages))
    try:
        for t, (life, leaving) in enumerate(zip(lives, item.leaving, strict=True)):
            committed = item.incoming[t] - (0 if t else opening)
            offers: list[tuple[int | None, list[Move], int]] = []
            if committed:
                offers.append((None, [Move(0, committed, committed, 0.0, 0.0)], 1))
            while (numbered := next(stages))[1].slot is not None:
                index, stage = numbered
                offers.append((index, _moves(stage, item, life, prices), stage.pack))
            arrivals = []
            for number, moves, pack in offers:
                check_time()
                highest = len(costs) - 1 + max(move.most for move in moves)
                if highest > MAX_LEVELS:
                    return GAVE_UP
                after = advance(0, costs, moves, pack, 0, highest)
                arrivals.append(_Arrival(number, moves, pack, life, costs, after))
                costs = _without_waste(after, life)
            history.append((arrivals, costs))
            costs = _after_use(costs, leaving, float(item.shortage_penalty[t]))
            levels = np.arange(len(costs))
            costs += holding[t] * levels
            if chain.target:
                costs += chain.below_target_penalty[t] * np.maximum(0, chain.target[t] - levels)
    except TimeoutError:
        return GAVE_UP
    best = float(costs.min())
    largest = best + sum(life.waste_cost * life.room for life in lives if life.may_displace)
    return Found(_trace(item, history, int(costs.argmin())), best - ROUNDING * largest, complete=True)


def _lives(chain: Chain, item: Item, holding: Sequence[float]) -> list[_Life]:
    shelf = item.shelf
    assert shelf, "a perishable item has one"
    never = len(shelf.last_use)
    left = list(accumulate(item.leaving, initial=0))
    largest_line = max((piece.least for stage in chain.stages for piece in stage.pieces), default=0)
    lives: list[_Life] = []
    for t, last_use in enumerate(shelf.last_use):
        if last_use == never:
            # Some best plan holds no more, as in a chain: a line beyond this could lose a pack, or be left out.
            wanted = left[-1] - left[t] + max(item.target, default=0) + largest_line
            earlier = lives[-1].room if lives else 0
            lives.append(_Life(max(wanted, earlier) + sum(item.incoming), math.inf, False))
            continue
        lasting = sum(units for end, units in shelf.opening if end > last_use)
        waste_cost = float(shelf.disposal_cost) + sum(holding[t:last_use])
        lives.append(_Life(left[last_use + 1] - left[t] + lasting, waste_cost, lasting > 0))
    return lives


def _suits(item: Item, holding: Sequence[float]) -> bool:
    """Whether stock is best used at once, and units that will expire are never needed to fill a target."""
    assert item.shelf, "a perishable item has one"
    rises = (float(later - now) for now, later in pairwise(item.shortage_penalty))
    if not item.use_comes_first and any(rise > cost for rise, cost in zip(rises, holding, strict=False)):
        return False
    required = list(accumulate(item.required, initial=0))
    for t, last_use in enumerate(item.shelf.last_use):
        for later in range(t, last_use) if item.target and last_use < len(item.required) else ():
            if item.target[later] > required[last_use + 1] - required[later + 1]:
                return False
    return True


def _moves(stage: Stage, item: Item, life: _Life, prices: Prices | None) -> list[Move]:
    price = prices.budget[stage.paid_in] if prices else 0.0
    ceiling = item.ceiling[stage.arrives] if item.ceiling else UNLIMITED
    moves = [Move(-1, 0, 0, 0.0, 0.0)]
    for number, piece in enumerate(stage.pieces):
        each = piece.unit_cost + price * piece.unit_spend
        cost = piece.fixed_cost + price * piece.fixed_spend + each * piece.least
        most = min(piece.most, max(piece.least, life.room + -life.room % stage.pack))
        if piece.least == stage.exempt and item.ceiling:
            moves.append(Move(number, piece.least, piece.least, cost, 0.0))
        moves.append(Move(number, piece.least, most, cost, each * stage.pack, ceiling))
    return moves


def _without_waste(costs: Costs, life: _Life) -> Costs:
    """The costs by the stock that will be used."""
    kept = costs[: life.room + 1].copy()
    if len(costs) > len(kept) and life.waste_cost < math.inf:
        kept[-1] = _with_waste(costs, life.room, life).min()
    if life.may_displace:
        ramp = life.waste_cost * np.arange(len(kept))
        np.minimum(kept, np.minimum.accumulate((kept + ramp)[::-1])[::-1] - ramp, out=kept)
    return kept


def _with_waste(costs: Costs, level: int, life: _Life) -> Costs:
    """The cost of coming down to a level from each one at or above it."""
    return costs[level:] + life.waste_cost * np.arange(len(costs) - level)


def _after_use(costs: Costs, leaving: int, penalty: float) -> Costs:
    after = costs[leaving:].copy() if len(costs) > leaving else np.zeros(1)
    after[0] = _emptied(costs, leaving, penalty).min()
    return after


def _emptied(costs: Costs, leaving: int, penalty: float) -> Costs:
    """For each level that the interval uses up, its cost with that of the shortage."""
    used_up = costs[: leaving + 1]
    return used_up + penalty * (leaving - np.arange(len(used_up)))


def _trace(item: Item, history: Sequence[tuple[list[_Arrival], Costs]], level: int) -> list[Step]:
    """Only the lines, since the shortages follow from them."""
    path = []
    by_interval = zip(history, item.leaving, item.shortage_penalty, strict=True)
    for (arrivals, costs), leaving, penalty in reversed(list(by_interval)):
        level = level + leaving if level else int(_emptied(costs, leaving, float(penalty)).argmin())
        for stage, moves, pack, life, before, after in reversed(arrivals):
            if life.waste_cost < math.inf and (level == life.room or life.may_displace):
                level += int(_with_waste(after, level, life).argmin())
            piece, units = last_move(0, before, moves, pack, level)
            level -= units
            if units and stage is not None:
                path.append(Step(stage, piece, units))
    return path[::-1]
