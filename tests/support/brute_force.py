"""The optimum of a tiny problem, by trying every quantity of every line and every shortage.

It takes the terms from the checker, and shares nothing with the code that makes plans. Ways that lead to the same
state are merged, keeping the cheapest.
"""

import itertools
import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from optimizer.checker.limits import limits_of
from optimizer.checker.placed import applied_pins, kept_and_cut
from optimizer.checker.world import World, cell_of
from tests.support.tiny import KINDS


class State(NamedTuple):
    # By product and period of arrival; for the current period, stock is included.
    on_hand: tuple
    supplied: tuple
    spent: Fraction = Fraction(0)
    delivers: bool = False


def brute_force(problem, options):
    world = World(problem, options)
    limits, periods = limits_of(world), range(1, problem.periods + 1)
    stocks, pairs = (
        list(itertools.product(problem.products, periods)),
        list(itertools.product(problem.products, problem.suppliers)),
    )
    opening = tuple(problem.products[code].opening_stock if t == 1 else 0 for code, t in stocks)
    states = {State(opening, (0,) * len(pairs)): Fraction(0)}

    def deliver(state, cell, ways):
        code, supplier, period = cell
        arrival, share = (code, period + world.supply(cell).delay), limits.get(("share cap", cell[:2]))
        budget = limits.get(("budget", period))
        for units, spend, cost in ways:
            on_hand = _plus(state.on_hand, stocks.index(arrival), units) if arrival in stocks else state.on_hand
            supplied = state.supplied if share is None else _plus(state.supplied, pairs.index(cell[:2]), units)
            spent = 0 if budget is None else state.spent + spend
            if (share is None or supplied[pairs.index(cell[:2])] <= share) and spent <= (budget or 0):
                delivery = problem.suppliers[supplier].delivery_cost if units and not state.delivers else 0
                yield State(on_hand, supplied, spent, state.delivers or units > 0), cost + Fraction(delivery)

    def use(state, period):
        needs = {code: world.required(code, period) for code in problem.products}
        for shorts in itertools.product(*(range(units + 1) for units in needs.values())):
            on_hand, cost, space = state.on_hand, 0, 0
            for (code, units), short in zip(needs.items(), shorts, strict=True):
                product, index = problem.products[code], stocks.index((code, period))
                closing, demand = on_hand[index] + short - units, product.demand[period - 1]
                cost += (
                    closing * demand.holding_cost + short * demand.shortage_penalty if closing >= 0 else Decimal("inf")
                )
                space += closing * product.volume
                on_hand = _plus(on_hand, index, -on_hand[index])
                on_hand = _plus(on_hand, index + 1, closing) if period < problem.periods else on_hand
            if math.isfinite(cost) and Fraction(space) <= limits.get(("storage", period), math.inf):
                yield State(on_hand, state.supplied), Fraction(cost)

    for period in periods:
        for supplier in problem.suppliers:
            for cell in ((code, supplier, period) for code in problem.products):
                if problem.offer(*cell):
                    states = _step(states, deliver, cell, list(_ways_to_deliver(world, cell)))
            states = _step(states, lambda state: [(state._replace(delivers=False), 0)])
        states = _step(states, use, period)
    return min(states.values())


def _plus(values, index, amount):
    return (*values[:index], values[index] + amount, *values[index + 1 :])


def _step(states, moves, *arguments):
    result = {}
    for state, cost in states.items():
        for later, extra in moves(state, *arguments):
            result[later] = min(cost + extra, result.get(later, math.inf))
    return result


def _ways_to_deliver(world, cell):
    """Each as units, spend and cost, with what is already placed."""
    problem, offer, supply = world.problem, world.offer(cell), world.supply(cell)
    supplier = problem.suppliers[cell[1]]
    placed = [(line.kind, line.quantity, line.price) for line in kept_and_cut(world)[0] if line.cell == cell]
    pinned = {pin.kind for pin in applied_pins(world) if cell_of(pin) == cell}
    # More than this cannot be of use: it is past all demand, the last price break, and a pack.
    most = max(4, sum(world.required(cell[0], t) for t in range(cell[2], problem.periods + 1))) + offer.pack_size
    sizes = [units for units in range(max(1, offer.min_order), most + 1) if units % offer.pack_size == 0]
    allowed = [[0] if kind in pinned or world.bars(cell, kind) else [0, *sizes] for kind in KINDS]

    for q, e in itertools.product(*allowed):
        lines = placed + [(kind, n, supply.price_of(kind, n)) for kind, n in zip(KINDS, (q, e), strict=True) if n]
        total, regular = sum(n for _, n, _ in lines), sum(n for kind, n, _ in lines if kind == "regular")
        if (
            (q and regular > supply.limit["regular"])
            or (q + e and total > supply.limit["emergency"])
            or q + e > most + 3
        ):
            continue
        paid = sum(n * price for _, n, price in lines)
        spend = paid + total * Fraction(offer.transport_cost)
        fixed = len(lines) * Fraction(offer.order_cost + problem.risk_weight * supplier.risk * supplier.risk_cost)
        yield total, spend, spend + fixed + paid * Fraction(problem.exposure_weight * supplier.risk)
