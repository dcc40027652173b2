"""Rules that tie lines to each other: capacity and the stock balance."""

from collections import Counter
from collections.abc import Iterator

from optimizer.checker.world import Cell, World, cell_of, describe
from optimizer.plan import Plan


def capacity_faults(world: World, plan: Plan) -> Iterator[str]:
    """Commitments may stand above a capacity that no scenario changed, but then nothing new may join them."""
    used: Counter[tuple[Cell, str]] = Counter()
    added_to = {}
    for line in plan.orders:
        for limit in ("regular", "emergency") if line.kind == "regular" else ("emergency",):
            used[cell_of(line), limit] += line.quantity
            if not (line.committed or line.pinned):
                added_to[cell_of(line), limit] = True
    for cell, limit in added_to:
        if used[cell, limit] > (most := world.supply(cell).limit[limit]):
            yield f"{limit} capacity: {used[cell, limit]} of {describe(cell)} is above {most}"


def stock_faults(world: World, plan: Plan) -> Iterator[str]:
    arriving: Counter[tuple[str, int]] = Counter()
    for line in plan.orders:
        arriving[line.product, line.period + line.delay] += line.quantity
    on_hand = {code: product.opening_stock for code, product in world.problem.products.items()}
    for level in sorted(plan.stock, key=lambda level: level.period):
        where = f"{level.product} in period {level.period}"
        required = world.required(level.product, level.period)
        if level.required != required:
            yield f"required demand: {where} is {required}, not {level.required}"
        if type(level.closing) is not int or type(level.short) is not int:
            yield f"whole units: {where} has a fractional stock or shortage"
        if not 0 <= level.short <= required:
            yield f"shortage cap: {where} is short by {level.short} of {required}"
        closing = on_hand[level.product] + arriving[level.product, level.period] + level.short - required
        if level.closing != closing:
            yield f"balance: {where} closes with {closing}, not {level.closing}"
        if level.closing < 0:
            yield f"no negative stock: {where} closes with {level.closing}"
        on_hand[level.product] = level.closing
