"""The optimum of a tiny problem, by trying every quantity of every line and every shortage.

It takes the terms from the checker, and shares nothing with the code that makes plans. Ways that lead to the same
state are merged, keeping the cheapest.
"""

import itertools
import math
from collections import Counter
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from optimizer.checker.dips import target_within, watched_days
from optimizer.checker.limits import limits_of
from optimizer.checker.placed import applied_pins, kept_and_cut
from optimizer.checker.shelves import days_in, last_use, opening_batches
from optimizer.checker.store import day_of
from optimizer.checker.targets import ceiling, target_range
from optimizer.checker.world import World, cell_of
from optimizer.plan import Stock
from tests.support.tiny import KINDS


class State(NamedTuple):
    # Units by product, period and day of arrival, and last use. Stock arrives on the first day.
    arriving: frozenset
    # Each product, period and day on which a supplier brings more than its smallest line, under a limit on cover.
    large: frozenset = frozenset()
    # Units by product and supplier, where there is a share cap.
    supplied: frozenset = frozenset()
    spent: Fraction = Fraction(0)
    delivers: bool = False
    # The totals that suppliers' terms go by.
    totals: frozenset = frozenset()


class Way(NamedTuple):
    units: int
    spend: Fraction
    cost: Fraction
    arriving: Counter
    large: frozenset
    totals: Counter


def brute_force(problem, options):
    world = World(problem, options)
    limits = limits_of(world)
    opening = Counter()
    for code in problem.products:
        opening.update({(code, world.periods[0], 0, end): n for end, n in opening_batches(world, code).items()})
    states = {State(_plus(frozenset(), opening)): Fraction(0)}

    def deliver(state, cell, ways):
        share, budget = limits.get(("share cap", cell[:2])), limits.get(("budget", cell[2]))
        for way in ways:
            supplied = state.supplied if share is None else _plus(state.supplied, Counter({cell[:2]: way.units}))
            spent = 0 if budget is None else state.spent + way.spend
            if (share is None or dict(supplied).get(cell[:2], 0) <= share) and spent <= (budget or 0):
                arriving, delivers = _plus(state.arriving, way.arriving), state.delivers or way.units > 0
                totals = _plus(state.totals, way.totals)
                yield State(arriving, state.large | way.large, supplied, spent, delivers, totals), way.cost

    def pay_for_delivery(state, supplier):
        totals = Counter(dict(state.totals))
        is_free = supplier.free_delivery_from is not None and totals.pop("due", 0) >= supplier.free_delivery_from
        cost = supplier.delivery_cost if state.delivers and not is_free else 0
        yield state._replace(delivers=False, totals=frozenset(totals.items())), Fraction(cost)

    def use(state, period):
        later = frozenset(entry for entry in state.arriving if entry[0][1] > period)
        large = frozenset(key for key in state.large if key[1] > period)
        for moves in _ways_to_substitute(world, period):
            ways = (_ways_to_use(world, state, code, period, moves) for code in problem.products)
            for outcome in itertools.product(*ways):
                kept = sum((stock for stock, _ in outcome), Counter())
                space = sum(units * problem.products[key[0]].volume for key, units in kept.items())
                if Fraction(space) <= limits.get(("storage", period), math.inf):
                    yield (
                        State(_plus(later, kept), large, state.supplied, totals=state.totals),
                        sum(cost for _, cost in outcome),
                    )

    for period in range(1, problem.periods + 1):
        for supplier in problem.suppliers:
            for cell in ((code, supplier, period) for code in problem.products):
                if problem.offer(*cell):
                    states = _step(states, deliver, cell, list(_ways_to_deliver(world, cell)))
            states = _step(states, pay_for_delivery, problem.suppliers[supplier])
        if period in world.periods:
            states = _step(states, use, period)
    return min(cost + _cost_of_terms(problem, Counter(dict(state.totals))) for state, cost in states.items())


def _cost_of_terms(problem, totals):
    """Infinite where an order is below its minimum, or where new lines pass a ceiling."""
    cost = 0
    for _, supplier, period in (key for key in totals if key[0] == "has new lines"):
        if totals["placed", supplier, period] < problem.suppliers[supplier].min_order_value:
            return math.inf
    for contract in problem.contracts:
        value = totals["under", contract]
        total = Fraction(contract.spent) + value
        if totals["is added to", contract] and contract.ceiling is not None and total > contract.ceiling:
            return math.inf
        cost += Fraction(contract.shortfall_rate) * max(0, Fraction(contract.commitment) - total)
        cost -= Fraction(contract.rebate) * value if total >= contract.rebate_from else 0
    return cost


def _totals_of(world, cell, committed, pins, new):
    """What one offer's lines add. Each line is a kind, a quantity, a price and a due date."""
    supplier = world.problem.suppliers[cell[1]]
    totals = Counter()
    for lines in (committed, pins, new):
        for kind, units, price, due_date in lines:
            if supplier.free_delivery_from is not None:
                totals["due"] += units * price
            if supplier.min_order_value and kind == "regular" and lines is not committed:
                period = world.place_in(cell, kind)
                if world.calendar:
                    day = max(world.first_order_day, world.by_lead_time(cell, kind, due_date, -1))
                    period = world.calendar.period_of(day)
                totals["placed", cell[1], period] += units * price
                totals["has new lines", cell[1], period] += lines is new
            for contract in world.problem.contracts:
                if contract.covers(*cell, due_date):
                    totals["under", contract] += units * price
                    totals["is added to", contract] += lines is new and price > 0
    return totals


def _plus(entries, more):
    return frozenset((Counter(dict(entries)) + more).items())


def _step(states, moves, *arguments):
    result = {}
    for state, cost in states.items():
        for later, extra in moves(state, *arguments):
            result[later] = min(cost + extra, result.get(later, math.inf))
    return result


def _target(world, code, period):
    return target_range(world, code, period)[0]


@lru_cache(maxsize=4)
def _watched(world, code):
    if world.calendar is None or world.problem.keep_target != "between_deliveries":
        return ()
    placed = [world.arrival(line.cell, line.due_date)[1] for line in kept_and_cut(world)[0] if line.cell[0] == code]
    return watched_days(world, code, placed)


def _use_on(world, code, period, day):
    required, days = world.required(code, period), days_in(world, period)
    return required * (day + 1) // days - required * day // days


@lru_cache(maxsize=4)
def _ways_to_substitute(world, period):
    """Each is a list of a product, its row of substitutes, a day and the units of demand that are met so."""
    choices = [
        [(code, row, day, units) for units in range(_use_on(world, code, period, day) + 1)]
        for code, product in world.problem.products.items()
        for row in product.substitutes
        for day in range(days_in(world, period))
    ]
    return [[move for move in moves if move[3]] for moves in itertools.product(*choices)]


def _ways_to_use(world, state, code, period, moves):
    """Each as the closing stock and its cost. The period is played day by day, and unit by unit."""
    product, required, target = world.problem.products[code], world.required(code, period), _target(world, code, period)
    demand = product.demand[period - 1]
    may_hold_back = not world.calendar and not any(_target(world, code, t) for t in world.periods)
    for_dips = demand.shortage_penalty / 10 if product.buffer_penalty is None else product.buffer_penalty
    below = demand.shortage_penalty if period == world.problem.periods else for_dips
    for held_back in range(required + 1) if may_hold_back else [0]:
        stock, cost = [], sum(row.cost * units for own, row, _, units in moves if own == code)
        for day in range(days_in(world, period)):
            if (period, day) in _watched(world, code):
                targets = {(code, t): _target(world, code, t) for t in world.periods}
                cost += for_dips * max(0, target_within(targets, code, period) - len(stock))
            arriving = [key[3] for key, units in state.arriving if key[:3] == (code, period, day) for _ in range(units)]
            stock = sorted(stock + arriving)
            given = sum(row.units * units for _, row, on, units in moves if (row.substitute, on) == (code, day))
            taken = sum(units for own, _, on, units in moves if (own, on) == (code, day))
            wanted = _use_on(world, code, period, day) - taken - held_back
            level = Stock(code, period, required, 0, 0, target)
            is_overfull = (code, period, day) in state.large and len(stock) > ceiling(world, level, day)
            if given > len(stock) or wanted < 0 or is_overfull:
                break
            cost += demand.shortage_penalty * (held_back + max(0, given + wanted - len(stock)))
            cost += product.disposal_cost * stock[given + wanted :].count((period, day))
            stock = [end for end in stock[given + wanted :] if end > (period, day)]
        else:
            cost += len(stock) * demand.holding_cost + max(0, target - len(stock)) * below
            yield Counter((code, period + 1, 0, end) for end in stock), Fraction(cost)


def _ways_to_deliver(world, cell):
    """Each with what is already placed."""
    problem, offer, (code, _, period) = world.problem, world.offer(cell), cell
    supplier = problem.suppliers[cell[1]]
    kept = [line for line in kept_and_cut(world)[0] if line.cell == cell]
    committed, pins = ([(*line[1:4], line.due_date) for line in kept if line.committed == it] for it in (True, False))
    placed = committed + pins
    pinned = {pin.kind for pin in applied_pins(world) if cell_of(pin) == cell}
    # More than this cannot be of use: it is past all demand and any target, the last price break, and a pack.
    drawing = [
        (other, row.units)
        for other, each in problem.products.items()
        for row in each.substitutes
        if row.substitute == code
    ]
    wanted = sum(n * world.required(each, t) for each, n in [(code, 1), *drawing] for t in world.periods if t >= period)
    most = max(4, wanted + max(_target(world, code, t) for t in world.periods)) + offer.pack_size
    if problem.contracts or supplier.min_order_value or supplier.free_delivery_from:
        most += 4
    sizes = [units for units in range(max(1, offer.min_order), most + 1) if units % offer.pack_size == 0]
    allowed = [[0] if kind in pinned or world.bars(cell, kind) else [0, *sizes] for kind in KINDS]
    due = {kind: world.due_date(cell, kind) for kind in KINDS}
    supply = {kind: world.supply(cell, due_date=due[kind]) for kind in KINDS}

    for q, e in itertools.product(*allowed):
        new = [(kind, n, supply[kind].price_of(kind, n), due[kind]) for kind, n in zip(KINDS, (q, e), strict=True) if n]
        lines = placed + new
        total, regular = sum(line[1] for line in lines), sum(line[1] for line in lines if line[0] == "regular")
        if (
            (q and regular > supply["regular"].limit["regular"])
            or any(total - q - e + n > supply[kind].limit["emergency"] for kind, n, _, _ in new)
            or (new and total > max(supply[line[0]].limit["emergency"] for line in new))
            or q + e > most + 3
        ):
            continue
        paid = sum(n * price for _, n, price, _ in lines)
        spend = paid + total * Fraction(offer.transport_cost)
        fixed = len(lines) * Fraction(offer.order_cost + problem.risk_weight * supplier.risk * supplier.risk_cost)
        arriving, newly = Counter(), Counter()
        for _, n, _, due_date in lines:
            when = day_of(world, cell, due_date)
            arriving[code, *when, min(last_use(world, code, *when), (problem.periods + 1, 0))] += n
        for _, n, _, due_date in new if problem.products[code].max_cover_days is not None else ():
            newly[due_date] += n
        large = frozenset((code, *day_of(world, cell, due_date)) for due_date, n in newly.items() if n > sizes[0])
        cost = spend + fixed + paid * Fraction(problem.exposure_weight * supplier.risk)
        yield Way(total, spend, cost, arriving, large, _totals_of(world, cell, committed, pins, new))
