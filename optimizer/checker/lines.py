"""Rules that one line keeps or breaks by itself."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

from optimizer.checker.world import TOLERANCE, Cell, World, describe
from optimizer.plan import Line, Plan


def cell_of(line: Line) -> Cell:
    return line.product, line.supplier, line.period


def shape_faults(world: World, plan: Plan) -> Iterator[str]:
    problem = world.problem
    for line in (*plan.orders, *plan.cut):
        if problem.offer(*cell_of(line)) is None or line.kind not in ("regular", "emergency"):
            yield f"offer: there is none for {line.kind} orders of {describe(cell_of(line))}"
        if type(line.quantity) is not int or line.quantity <= 0:
            yield f"whole units: {describe(cell_of(line))} has the quantity {line.quantity}"
    expected = Counter((product, period) for product in problem.products for period in range(1, problem.periods + 1))
    if Counter((level.product, level.period) for level in plan.stock) != expected:
        yield "stock table: it needs exactly one row for every product and period"


def line_faults(world: World, plan: Plan) -> Iterator[str]:
    problem, mode = world.problem, world.options.mode
    seen = set()
    for line in plan.orders:
        cell = cell_of(line)
        if line.place_in != line.period:
            yield f"lead time: {describe(cell)} is placed in period {line.place_in}"
        if line.pinned:
            yield f"pins: {describe(cell)} is marked as pinned, and there is no such pin"
        if line.committed:
            continue
        if (cell, line.kind) in seen:
            yield f"one line: {describe(cell)} has two new {line.kind} lines"
        seen.add((cell, line.kind))
        if mode == "rigid" or (mode == "reallocate" and line.kind == "regular"):
            yield f"mode: a {mode} plan cannot place the {line.kind} line of {describe(cell)}"
        if Fraction(line.unit_price) != world.supply(cell).price[line.kind]:
            yield f"price: {line.unit_price} is not the {line.kind} price of {describe(cell)}"
        risk = Fraction(problem.suppliers[line.supplier].risk)
        if line.kind == "emergency" and risk > Fraction(problem.emergency_risk_limit) + TOLERANCE:
            yield f"emergency risk gate: {line.supplier} is too risky for the emergency line of {describe(cell)}"
