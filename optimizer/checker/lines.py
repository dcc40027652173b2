"""Rules that one line keeps or breaks by itself."""

from collections import Counter
from collections.abc import Iterator

from optimizer.checker.placed import applied_pins
from optimizer.checker.world import World, cell_of, describe, fraction
from optimizer.plan import Line, Plan


def shape_faults(world: World, plan: Plan) -> Iterator[str]:
    problem = world.problem
    for line in (*plan.orders, *plan.cut):
        if problem.offer(*cell_of(line)) is None or line.kind not in ("regular", "emergency"):
            yield f"offer: there is none for {line.kind} orders of {describe(cell_of(line))}"
        if type(line.quantity) is not int or line.quantity <= 0:
            yield f"whole units: {describe(cell_of(line))} has the quantity {line.quantity}"
    expected = Counter((product, period) for product in problem.products for period in world.periods)
    if Counter((level.product, level.period) for level in plan.stock) != expected:
        yield "stock table: it needs exactly one row for every product and period"
    for line in plan.orders:
        if (line.due_date is None or line.arrives_on is None) != (world.calendar is None):
            yield f"dates: {describe(cell_of(line))} must have them if the plan begins today, and only then"
    yield from _substitution_faults(world, plan)


def _substitution_faults(world: World, plan: Plan) -> Iterator[str]:
    calendar = world.calendar
    for each in plan.substitutions:
        where = f"{each.substitute} for {each.product} in period {each.period}"
        product = world.problem.products.get(each.product)
        allowed = product and any(row.substitute == each.substitute for row in product.substitutes)
        if not allowed or each.period not in world.periods:
            yield f"substitutes: no row allows {where}"
        quantities = [each.quantity, *(stretch.quantity for stretch in each.days)]
        if any(type(units) is not int or units <= 0 for units in quantities):
            yield f"whole units: {where} has the quantity {each.quantity}"
        in_its_period = (
            calendar
            and calendar.today <= one.first_day <= one.last_day
            and calendar.period_of(one.first_day) == each.period == calendar.period_of(one.last_day)
            for one in each.days
        )
        if not all(in_its_period) or (calendar and sum(quantities[1:]) != each.quantity):
            yield f"dates: the days of {where} must lie in that period, and add up to its quantity"


def line_faults(world: World, plan: Plan) -> Iterator[str]:
    taken = {(cell_of(pin), pin.kind) for pin in applied_pins(world)}
    seen = set()
    for line in plan.orders:
        cell = cell_of(line)
        where = f"the {line.kind} line of {describe(cell_of(line))}"
        offer = world.offer(cell)
        supply = world.supply(cell, due_date=line.due_date)
        period, day = world.arrival(cell, line.due_date)
        if line.period + line.delay != period:
            yield f"delay: {where} is {period - line.period} periods late, not {line.delay}"
        if line.arrives_on != day:
            yield f"arrival: {where} arrives on {day}, not on {line.arrives_on}"
        if not line.committed:
            yield from _lead_time_faults(world, line, where)
        if line.committed or line.pinned:
            continue
        yield from (f"{rule}: it bars {where}" for rule in world.bars(cell, line.kind))
        if (cell, line.kind) in taken:
            yield f"pins: {where} stands beside a pin, or is forbidden by one"
        if (cell, line.kind) in seen:
            yield f"one line: {describe(cell)} has two new {line.kind} lines"
        seen.add((cell, line.kind))
        if line.quantity < offer.min_order:
            yield f"minimum order: {where} is below {offer.min_order}"
        if line.quantity % offer.pack_size:
            yield f"packs: {where} is not a multiple of {offer.pack_size}"
        if fraction(line.unit_price) != supply.price_of(line.kind, line.quantity):
            yield f"price: {line.unit_price} is not the price of {where}"


def _lead_time_faults(world: World, line: Line, where: str) -> Iterator[str]:
    cell = cell_of(line)
    place_in = world.place_in(cell, line.kind)
    due_date = world.due_date(cell, line.kind)
    if world.calendar and due_date:
        order_by = max(world.first_order_day, world.by_lead_time(cell, line.kind, due_date, -1))
        place_in = world.calendar.period_of(order_by)
        if (line.order_by_date, line.due_date) != (order_by, due_date):
            yield f"lead time: {where} is to be ordered by {order_by}, and is due on {due_date}"
    if line.place_in != place_in:
        yield f"lead time: {where} cannot be placed in period {line.place_in}"
