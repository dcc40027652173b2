"""Tiny random problems, and their optimum by trying everything."""

import itertools
from decimal import Decimal
from fractions import Fraction

from hypothesis import strategies as st

from optimizer import Options
from optimizer.checker.world import World
from optimizer.options import MODES, Commitment
from optimizer.problem import Change, Demand, Offer, Problem, Product, Supplier

KINDS = ("regular", "emergency")


def decimals(*texts):
    return st.sampled_from([Decimal(text) for text in texts])


def maybe(strategy):
    return st.none() | strategy


DEMANDS = st.builds(
    Demand,
    mean=decimals("3", "0", "1", "2.5", "4"),
    shortage_penalty=decimals("30", "9", "2", "0"),
    sd=decimals("0", "0.5"),
    service_level=decimals("0.95", "0.3"),
    holding_cost=decimals("0.5", "0", "3"),
)
OFFERS = st.builds(
    Offer,
    unit_price=decimals("2", "3.25", "5", "0"),
    emergency_price=maybe(decimals("6", "1.5")),
    order_cost=decimals("4", "0", "11"),
    transport_cost=decimals("0", "0.25"),
    capacity=st.integers(0, 4) | st.none(),
    backup_capacity=maybe(st.integers(0, 2)),
)


@st.composite
def requests(draw):
    """A problem and options for it."""
    periods = draw(st.sampled_from([3, 2, 1]))
    suppliers = {code: Supplier(draw(decimals("0.2", "0", "0.5", "0.7")), draw(decimals("10", "0"))) for code in "AB"}
    products = {
        code: Product(
            tuple(draw(DEMANDS) for _ in range(periods)),
            {supplier: tuple(draw(OFFERS | st.none()) for _ in range(periods)) for supplier in suppliers},
            draw(st.integers(0, 3)),
        )
        for code in draw(st.sampled_from(["P", "PQ"]))
    }
    changes = st.builds(
        Change,
        kind=st.sampled_from(["capacity", "demand", "price", "backup_share"]),
        value=decimals("0.5", "0", "1.5"),
        product=maybe(st.sampled_from(list(products))),
        supplier=maybe(st.sampled_from(list(suppliers))),
        from_period=maybe(st.integers(1, 2)),
        to_period=maybe(st.integers(2, 3)),
    )
    problem = Problem(
        periods,
        suppliers,
        products,
        {"s": tuple(draw(st.lists(changes, max_size=2)))},
        backup_share=draw(decimals("0.4", "1")),
        emergency_markup=draw(decimals("0.3") | st.none()),
        risk_weight=draw(decimals("1", "0", "2.5")),
    )
    mode = draw(st.sampled_from(MODES))
    cells = [cell for cell in itertools.product(products, suppliers, range(1, periods + 1)) if problem.offer(*cell)]
    base = None
    if mode != "fresh":
        base = tuple(
            Commitment(*cell, draw(st.integers(1, 4)), draw(st.sampled_from(KINDS)), draw(decimals("2", "7")))
            for cell in (draw(st.lists(st.sampled_from(cells), max_size=4)) if cells else ())
        )
    return problem, Options("s", mode, base, gap=0)


def brute_force(problem, options):
    """Every quantity of every line and every shortage, keeping the cheapest way to each stock level."""
    world = World(problem, options)
    return sum(_product_optimum(world, code) for code in problem.products)


def _product_optimum(world, code):
    product = world.problem.products[code]
    periods = range(1, world.problem.periods + 1)
    more_than_needed = sum(world.required(code, period) for period in periods) + 1
    cheapest = {product.opening_stock: Fraction(0)}
    for period, demand in zip(periods, product.demand, strict=True):
        for supplier in product.offers:
            if world.problem.offer(code, supplier, period):
                cheapest = _combine(cheapest, _deliveries(world, (code, supplier, period), more_than_needed))
        required = world.required(code, period)
        shortages = [(short - required, short * Fraction(demand.shortage_penalty)) for short in range(required + 1)]
        closing = _combine(cheapest, shortages).items()
        cheapest = {stock: cost + stock * Fraction(demand.holding_cost) for stock, cost in closing if stock >= 0}
    return min(cheapest.values())


def _combine(cheapest, moves):
    result = {}
    for (stock, cost), (units, extra) in itertools.product(cheapest.items(), moves):
        result[stock + units] = min(cost + extra, result.get(stock + units, cost + extra))
    return result


def _deliveries(world, cell, most):
    """Each way in which one supplier can deliver in one period, as units and cost."""
    problem, offer, supply = world.problem, world.offer(cell), world.supply(cell)
    supplier = problem.suppliers[cell[1]]

    def cost(units, price):
        fixed = offer.order_cost + problem.risk_weight * supplier.risk * supplier.risk_cost
        return units * (Fraction(price) + Fraction(offer.transport_cost)) + Fraction(fixed) if units else 0

    placed, sunk = dict.fromkeys(KINDS, 0), 0
    disrupted = supply.limit != world.supply(cell, before_scenario=True).limit
    for kind, line in itertools.product(KINDS, world.options.base or ()):
        if (line.product, line.supplier, line.period, line.kind) == (*cell, kind):
            units = min(line.quantity, supply.limit[kind] - sum(placed.values())) if disrupted else line.quantity
            placed[kind] += units
            sunk += cost(units, line.unit_price)

    mode = world.options.mode
    emergency = mode != "rigid" and supply.price["emergency"] is not None and supplier.risk <= Decimal("0.5")
    for q, e in itertools.product(range(most + 1 if mode == "fresh" else 1), range(most + 1 if emergency else 1)):
        total = sum(placed.values()) + q + e
        if (not q or placed["regular"] + q <= supply.limit["regular"]) and (
            not q + e or total <= supply.limit["emergency"]
        ):
            yield total, sunk + cost(q, supply.price["regular"]) + cost(e, supply.price["emergency"])
