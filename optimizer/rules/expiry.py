"""Expiry: units that expire first are used first, and what is left at the end of its life is thrown away.

Disposal concerns one product alone, so `engines.stock_use.schedule` charges it with the holding cost. Opening stock
that is sure to expire is to dp like demand. For goods that expire after they arrive, see `engines.dp.perishable`.
"""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from pulp import LpProblem, LpVariable

from optimizer.days import ONE_DAY, Days
from optimizer.parts import Item, Part, Shelf
from optimizer.problem import Problem, Product
from optimizer.rules.base import ALL_ENGINES, Cause, Rule
from optimizer.rules.rows import ProductVariables, Sum, arriving_lines, at_most
from optimizer.rules.stock import earliest_expiry_first, most_in_store


class Expiry(Rule[None]):
    name = "expiry dates"
    engines = ALL_ENGINES
    in_stress_test = True
    cause = Cause(
        "expiry", 125, "Stock expires before it is needed", "Ask for a longer shelf life, or for a later delivery."
    )

    def is_used(self, problem: Problem) -> bool:
        return any(can_expire(product) for product in problem.products.values())

    def applies_to(self, part: Part) -> bool:
        return any(item.shelf for item in part.items)

    def slows_dp(self, product: Product) -> bool:
        return product.shelf_life is not None and product.shelf_life <= len(product.demand)

    def add_variables(self, program: LpProblem, part: Part, products: Sequence[ProductVariables]) -> None:
        for variables in products:
            if shelf := variables.item.shelf:
                ends = {*shelf.last_use, *(last_use for last_use, _ in shelf.opening)} - {len(shelf.last_use)}
                for t in sorted(ends):
                    variables.expired[t] = program.add_variable(f"{variables.closing[t].name}_expired", 0)

    def add_product_rows(self, program: LpProblem, part: Part, variables: ProductVariables) -> None:
        if variables.item.shelf:
            add_earliest_expiry_first(program, variables, variables.item.shelf)

    def add_costs(self, program: LpProblem, part: Part, products: Sequence[ProductVariables]) -> Sum:
        for variables in products:
            if shelf := variables.item.shelf:
                yield from ((expired, float(shelf.disposal_cost)) for expired in variables.expired.values())


def can_expire(product: Product) -> bool:
    return bool(product.lots) or product.shelf_life is not None


def last_day_of_use(days: Days, product: Product, arrives_on: date) -> date | None:
    """Of a unit that reaches the store on that day. None if it lasts beyond the horizon."""
    periods = len(product.demand)
    if product.shelf_life is None:
        return None
    if product.shelf_life_days is not None:
        in_time = product.shelf_life_days <= (days.end(periods) - arrives_on).days + 1
        return arrives_on + timedelta(product.shelf_life_days - 1) if in_time else None
    last_period = days.period_of(arrives_on) + product.shelf_life - 1
    return days.end(last_period) if last_period <= periods else None


def opening_by_last_day(days: Days, product: Product) -> Counter[date | None]:
    """Stock that is in no lot counts as arriving when the plan begins. None is a day beyond the horizon."""
    periods = len(product.demand)
    units: Counter[date | None] = Counter()
    for lot in product.lots:
        day = lot.expires_on or (days.end(lot.expires) if lot.expires <= periods else date.max)
        units[day if day <= days.end(periods) else None] += lot.quantity
    units[last_day_of_use(days, product, days.first_day(days.first_period))] += product.opening_stock - units.total()
    return +units


def days_after_expiry(days: Days, product: Product, arrivals: Iterable[date]) -> set[date]:
    """The days on which a new interval must begin, because something may have expired the night before."""
    if not can_expire(product):
        return set()
    last_days = {*opening_by_last_day(days, product), *(last_day_of_use(days, product, day) for day in arrivals)}
    return {day + ONE_DAY for day in last_days if day and day < days.end(len(product.demand))}


def with_shelf(item: Item, product: Product, days: Days | None, starts: Sequence[date]) -> Item:
    """The item with the life of its stock. `starts` are the intervals' first days, in a plan from today."""
    never = len(item.required)
    opening: Counter[int] = Counter()
    if days:

        def position(day: date | None) -> int:
            return never if day is None else bisect_right(starts, day) - 1

        last_use = [position(last_day_of_use(days, product, start)) for start in starts]
        for day, units in opening_by_last_day(days, product).items():
            opening[position(day)] += units
    else:
        life = product.shelf_life or never + 1
        last_use = [min(never, t + life - 1) for t in range(never)]
        for lot in product.lots:
            opening[min(never, lot.expires - 1)] += lot.quantity
        opening[last_use[0]] += product.opening_stock - opening.total()
    if min([last_use[0], *+opening]) == never:
        return item
    shelf = Shelf(tuple(sorted((+opening).items())), tuple(last_use), (), product.disposal_cost)
    alone = earliest_expiry_first(shelf, item.required, [product.opening_stock] + [0] * (never - 1))
    return replace(item, shelf=replace(shelf, lost=tuple(alone.expired)))


def add_earliest_expiry_first(program: LpProblem, variables: ProductVariables, shelf: Shelf) -> None:
    """Inv <= Fresh for each measure of the units that outlive the interval, and X > 0 only where Inv reaches one

    Without the second part, a plan could throw good stock away early, to save the cost of holding it.
    """
    most = most_in_store(variables.item)
    arriving = defaultdict(list)
    for line in variables.lines:
        arriving[line.slot.arrives - 1].append(line)
    for t, expired in variables.expired.items():
        closing = variables.closing[t]
        reached = []
        for number, (terms, constant) in enumerate(_fresh_units(variables, shelf, t)):
            at_most(program, [(closing, 1), *((each, -times) for each, times in terms)], constant)
            is_reached = program.add_variable(f"{expired.name}_{number}", cat="Binary")
            largest = constant + sum(times * _upper_bound(variables, each, most) for each, times in terms)
            at_most(program, [*terms, (closing, -1), (is_reached, largest)], largest - constant)
            reached.append(is_reached)
        most_expired = variables.item.incoming[t] + sum(line.choice.most for line in arriving[t])
        most_expired += most[t - 1] if t else 0
        at_most(program, [(expired, 1), *((each, most[t] - most_expired) for each in reached)], 0)


def _upper_bound(variables: ProductVariables, variable: LpVariable, most: Sequence[int]) -> float:
    """Of a line's packs or of a closing stock."""
    closing = (units for each, units in zip(variables.closing, most, strict=True) if each is variable)
    return float(next(closing, variable.upBound))


def _fresh_units(
    variables: ProductVariables, shelf: Shelf, end: int
) -> Iterator[tuple[list[tuple[LpVariable, float]], int]]:
    """Sums of variables and a constant. The least of them is what outlives the interval `end`, if anything expires.

    The first is all that has come with a longer life. Where goods with a shorter life can arrive after an opening lot,
    that lot may have been drawn on by then. So the stock on their eve, with what comes later, is a measure too.
    """
    item = variables.item
    lasting = sum(units for last_use, units in shelf.opening if last_use > end)
    fresh = [t for t in range(end + 1) if shelf.last_use[t] > end]
    terms = [line.units() for line in arriving_lines(variables) if line.slot.arrives - 1 in fresh]
    committed = sum(item.incoming[t] for t in fresh) - (sum(units for _, units in shelf.opening) if 0 in fresh else 0)
    yield terms, lasting + committed
    for eve in range(end - len(fresh)) if lasting else ():
        yield [(variables.closing[eve], 1), *terms], committed
