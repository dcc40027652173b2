"""Turn a problem and its options into parts that nothing ties to each other."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, partial

from optimizer.engines.choosing import engine_for
from optimizer.errors import InvalidRequest
from optimizer.money import ZERO, exact
from optimizer.options import Options, check_options
from optimizer.parts import Group, Part
from optimizer.plan import Line, Pin
from optimizer.prepare.bundles import Bundle, by_product
from optimizer.prepare.commitments import fixed_lines
from optimizer.prepare.items import ItemBuilder
from optimizer.prepare.scenarios import required_of
from optimizer.prepare.splitting import groups_of
from optimizer.problem import Change, Problem
from optimizer.rules.base import Setup
from optimizer.rules.delivery import paid_deliveries
from optimizer.rules.registry import may_tie_products, rules_used_by

# Stacked scenario factors can take valid demand beyond what a solver's floating point can count.
MAX_REQUIRED = 10**12
# No service level below 1 that a float can hold asks for more standard deviations.
MAX_DEVIATIONS = 9
# Offers times periods that dp solves in a fraction of a second, which is long enough to be worth a message.
BUNDLE_SIZE = 3000


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    options: Options
    # That of the options, or what `auto` comes to for a case of this size.
    engine: str
    groups: tuple[Group, ...]
    # Commitments and pinned lines.
    placed: tuple[Line, ...]
    cut: tuple[Line, ...]
    pins: tuple[Pin, ...]
    notes: tuple[str, ...]

    @cached_property
    def deliveries(self) -> tuple[tuple[str, int], ...]:
        return paid_deliveries(self.problem, self.placed)

    @property
    def delivery_cost(self) -> Decimal:
        """Of commitments and pins. It belongs to no one part."""
        return sum((self.problem.suppliers[supplier].delivery_cost for supplier, _ in self.deliveries), ZERO)

    @cached_property
    @exact
    def parts(self) -> tuple[Part, ...]:
        return tuple(self.bundle(self.groups).parts())

    def bundles(self, indexes: Iterable[int]) -> Iterator[Bundle]:
        """Parts that dp solves in moments travel together. Any other goes alone, so that it keeps no others waiting."""
        quick: list[Group] = []
        size = 0
        rules = rules_used_by(self.problem)
        for index in indexes:
            group = self.groups[index]
            product = self.problem.products[group.products[0]]
            stands_alone = len(group.products) == 1 and not group.has_own_limits
            if self.engine != "dp" or not stands_alone or any(rule.slows_dp(product) for rule in rules):
                yield self.bundle([group])
                continue
            quick.append(group)
            size += (1 + len(product.offers)) * self.problem.periods
            if size >= BUNDLE_SIZE:
                yield self.bundle(quick)
                quick = []
                size = 0
        if quick:
            yield self.bundle(quick)

    def bundle(self, groups: Sequence[Group]) -> Bundle:
        whole = self.problem
        chances = whole.chances if self.options.hedged else ()
        scenarios = [self.options.scenario, *(each.scenario for each in chances)]
        products = {code: whole.products[code] for group in groups for code in group.products}

        def of_these_products(changes: Sequence[Change]) -> tuple[Change, ...]:
            return tuple(each for each in changes if each.product is None or each.product in products)

        problem = replace(
            whole,
            products=products,
            suppliers={code: whole.suppliers[code] for product in products.values() for code in product.offers},
            scenarios={name: of_these_products(whole.scenarios[name]) for name in scenarios if name is not None},
            incidents=of_these_products(whole.incidents),
            contracts=tuple(each for each in whole.contracts if each.product is None or each.product in products),
            open_orders=(),
            chances=chances,
            pins=(),
            warnings=(),
        )
        placed = tuple(line for code in products for line in self._placed_by_product.get(code, ()))
        cut = tuple(line for code in products for line in self._cut_by_product.get(code, ()))
        pins = tuple(pin for pin in self.pins if pin.product in products)
        options = replace(self.options, base=None, engine=self.engine)
        return Bundle(tuple(groups), problem, options, placed, cut, pins, self.deliveries, len(whole.products))

    @cached_property
    def _placed_by_product(self) -> Mapping[str, Sequence[Line]]:
        return by_product(self.placed)

    @cached_property
    def _cut_by_product(self) -> Mapping[str, Sequence[Line]]:
        return by_product(self.cut)


@exact
def prepare(problem: Problem, options: Options, *, split: bool = True) -> Prepared:
    """Apply the scenario and the mode, and split the problem. The same input always gives the same parts, in order.

    Args:
        problem: What to plan.
        options: The scenario, the mode and the base plan.
        split: False keeps all products in one part, as an exported model needs.

    Raises:
        InvalidRequest: The options do not fit the problem.
    """
    check_options(problem, options)
    _check_demand(problem, options)
    options = replace(options, as_of=max(options.as_of, problem.first_period))
    fixed = fixed_lines(problem, options)
    placed = tuple(line for lines in fixed.kept.values() for line in lines)
    items = []
    # With nothing that could tie products, their items are left to whoever solves them.
    if may_tie_products(problem) or not split:
        builder = ItemBuilder(problem, options, placed, fixed.pins, paid_deliveries(problem, placed))
        items = [builder.item(code) for code in problem.products]
    setup = Setup(problem, options, placed, items, partial(required_of, problem, options.scenario), list(fixed.notes))
    groups = groups_of(setup, split=split)
    engine = engine_for(problem, options.engine)
    return Prepared(problem, options, engine, groups, placed, tuple(fixed.cut), tuple(fixed.pins), tuple(setup.notes))


def _check_demand(problem: Problem, options: Options) -> None:
    rises = [each.value for each in problem.changes(options.scenario) if each.kind == "demand" and each.value > 1]
    growth = math.prod(rises, start=Decimal(1))
    for code, product in problem.products.items():
        roughly = growth * sum(demand.mean + MAX_DEVIATIONS * demand.sd for demand in product.demand)
        if roughly >= MAX_REQUIRED and max(required_of(problem, options.scenario, code)) > MAX_REQUIRED:
            raise InvalidRequest([f'demand: "{code}" would need over {MAX_REQUIRED:,} units in one period.'])
