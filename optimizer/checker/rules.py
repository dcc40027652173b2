"""Rules that tie lines to each other: capacity, the stock balance and expiry."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from optimizer.checker.shelves import row_of
from optimizer.checker.store import arrivals_of, use_at_once
from optimizer.checker.world import World, cell_of, describe
from optimizer.plan import Plan


def capacity_faults(world: World, plan: Plan) -> Iterator[str]:
    """Commitments may stand above a capacity that no scenario changed, but then nothing new may join them."""
    lines_by_cell = defaultdict(list)
    for line in plan.orders:
        lines_by_cell[cell_of(line)].append(line)
    for cell, lines in lines_by_cell.items():
        new_lines = [line for line in lines if not (line.committed or line.pinned)]
        placed = sum(line.quantity for line in lines if line.committed or line.pinned)
        regular = sum(line.quantity for line in lines if line.kind == "regular")
        total = sum(line.quantity for line in lines)
        # New lines that are due on different days may meet different incidents. Together they have the larger limit.
        limits = [world.supply(cell, due_date=line.due_date).limit for line in new_lines]
        for line, limit in zip(new_lines, limits, strict=True):
            if line.kind == "regular" and regular > limit["regular"]:
                yield f"regular capacity: {regular} of {describe(cell)} is above {limit['regular']}"
            if placed + line.quantity > limit["emergency"] or all(total > each["emergency"] for each in limits):
                yield f"emergency capacity: {total} of {describe(cell)} is above {limit['emergency']}"


def stock_faults(world: World, plan: Plan) -> Iterator[str]:
    arriving: Counter[tuple[str, int]] = Counter()
    for line in plan.orders:
        arriving[line.product, line.period + line.delay] += line.quantity
    taken: Counter[tuple[str, int]] = Counter()
    for each in plan.substitutions:
        taken[each.product, each.period] += each.quantity
        arriving[each.product, each.period] += each.quantity
        arriving[each.substitute, each.period] -= each.quantity * row_of(world, each).units
    on_hand = {code: product.opening_stock for code, product in world.problem.products.items()}
    for level in sorted(plan.stock, key=lambda level: level.period):
        where = f"{level.product} in period {level.period}"
        required = world.required(level.product, level.period)
        if level.required != required:
            yield f"required demand: {where} is {required}, not {level.required}"
        if type(level.closing) is not int or type(level.short) is not int:
            yield f"whole units: {where} has a fractional stock or shortage"
        if not 0 <= level.short <= required - taken[level.product, level.period]:
            yield f"shortage cap: {where} is short by {level.short} of {required}"
        closing = on_hand[level.product] + arriving[level.product, level.period] + level.short - required
        closing -= level.expired
        if level.closing != closing:
            yield f"balance: {where} closes with {closing}, not {level.closing}"
        if level.closing < 0:
            yield f"no negative stock: {where} closes with {level.closing}"
        on_hand[level.product] = level.closing


def shelf_faults(world: World, plan: Plan) -> Iterator[str]:
    """What expires follows from the lines, the shortages and the substitutions."""
    levels = defaultdict(list)
    involved = {code for each in plan.substitutions for code in (each.product, each.substitute)}
    for level in plan.stock:
        product = world.problem.products[level.product]
        if product.lots or product.shelf_life is not None or level.product in involved:
            levels[level.product].append(level)
        elif level.expired:
            yield f"expiry: {level.product} has no lots and no shelf life"
    lines = [line for line in plan.orders if line.product in levels]
    arriving = arrivals_of(world, ((cell_of(line), line.due_date, line.quantity) for line in lines))
    for code, own in levels.items():
        held_back = None if world.calendar else {level.period: level.short for level in own}
        played = use_at_once(world, code, arriving, plan.substitutions, held_back)
        for level in own:
            where = f"{code} in period {level.period}"
            if level.expired != (expired := sum(played[level.period].expired.values())):
                yield f"expiry: {expired} of {where} expire, not {level.expired}"
            if played[level.period].overdrawn:
                yield f"substitutes: {where} gives more than it has, or takes more than it needs"
