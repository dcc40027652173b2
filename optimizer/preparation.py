"""Turn a problem and its options into independent parts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from optimizer.commitments import honour
from optimizer.errors import InvalidRequest
from optimizer.money import ZERO, exact
from optimizer.options import Commitment, Options, check_options
from optimizer.parts import Choice, Item, Part, Slot
from optimizer.plan import Kind, Line
from optimizer.problem import Offer, Problem
from optimizer.scenarios import Terms, matching, offer_terms, required_units

RISK_GATE_SLACK = Decimal("1e-9")
# Stacked scenario factors can take valid demand beyond what a solver's floating point can count.
MAX_REQUIRED = 10**12
KINDS_DECIDED: dict[str, tuple[Kind, ...]] = {
    "fresh": ("regular", "emergency"),
    "reallocate": ("emergency",),
    "rigid": (),
}


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    options: Options
    parts: tuple[Part, ...]
    committed: tuple[Line, ...]
    cut: tuple[Line, ...]


@exact
def prepare(problem: Problem, options: Options) -> Prepared:
    """The same input always gives the same parts, in the same order."""
    check_options(problem, options)
    builder = _ItemBuilder(problem, options)
    parts = tuple(Part((builder.item(code),)) for code in problem.products)
    return Prepared(problem, options, parts, tuple(builder.committed), tuple(builder.cut))


def takes_emergency_orders(problem: Problem, supplier: str) -> bool:
    return problem.suppliers[supplier].risk <= problem.emergency_risk_limit + RISK_GATE_SLACK


class _ItemBuilder:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        self.kinds = KINDS_DECIDED[options.mode]
        self.changes = () if options.scenario is None else problem.scenarios[options.scenario]
        self.commitments: dict[tuple[str, str, int], list[Commitment]] = defaultdict(list)
        for line in options.base or ():
            self.commitments[line.product, line.supplier, line.period].append(line)
        self.committed: list[Line] = []
        self.cut: list[Line] = []

    def item(self, code: str) -> Item:
        product = self.problem.products[code]
        required = self._required(code)
        incoming = [product.opening_stock] + [0] * (self.problem.periods - 1)
        committed_cost = ZERO
        slots = []
        for period in range(1, self.problem.periods + 1):
            usable = sum(required[period - 1 :])
            for supplier, offers in product.offers.items():
                if (offer := offers[period - 1]) is None:
                    continue
                terms = offer_terms(self.problem, offer, matching(self.changes, code, supplier, period))
                kept = self._honour((code, supplier, period), offer, terms)
                for line in kept:
                    incoming[period - 1] += line.quantity
                    committed_cost += line.quantity * (line.unit_price + offer.transport_cost)
                    committed_cost += self._fixed_cost(supplier, offer)
                slots.append(self._slot(supplier, period, offer, terms, kept, usable))
        return Item(
            product=code,
            required=required,
            incoming=tuple(incoming),
            committed_cost=committed_cost,
            holding_cost=tuple(demand.holding_cost for demand in product.demand),
            shortage_penalty=tuple(demand.shortage_penalty for demand in product.demand),
            slots=tuple(slot for slot in slots if slot.choices),
        )

    def _required(self, code: str) -> tuple[int, ...]:
        required = tuple(
            required_units(demand, matching(self.changes, code, None, period))
            for period, demand in enumerate(self.problem.products[code].demand, 1)
        )
        if max(required) > MAX_REQUIRED:
            raise InvalidRequest([f'demand: "{code}" would need over {MAX_REQUIRED:,} units in one period.'])
        return required

    def _honour(self, cell: tuple[str, str, int], offer: Offer, terms: Terms) -> list[Line]:
        if cell not in self.commitments:
            return []
        kept, cut = honour(self.commitments[cell], offer_terms(self.problem, offer), terms)
        self.committed += kept
        self.cut += cut
        return kept

    def _fixed_cost(self, code: str, offer: Offer) -> Decimal:
        supplier = self.problem.suppliers[code]
        return offer.order_cost + self.problem.risk_weight * supplier.risk * supplier.risk_cost

    def _slot(self, supplier: str, period: int, offer: Offer, terms: Terms, kept: Sequence[Line], usable: int) -> Slot:
        """No line needs to exceed `usable`, the demand still to come. That also keeps the solver's big-M small."""
        room = _left(terms.capacity_with_backup, kept, usable)
        regular_room = _left(terms.capacity, [line for line in kept if line.kind == "regular"], room)
        fixed_cost = self._fixed_cost(supplier, offer)

        def choice(kind: Kind, price: Decimal, most: int) -> Choice:
            return Choice(kind, price, price + offer.transport_cost, fixed_cost, most)

        choices = []
        if "regular" in self.kinds and regular_room:
            choices.append(choice("regular", terms.unit_price, regular_room))
        price = terms.emergency_price
        if "emergency" in self.kinds and room and price is not None and takes_emergency_orders(self.problem, supplier):
            regular_does_as_well = bool(choices) and regular_room == room and price >= terms.unit_price
            if not regular_does_as_well:
                choices.append(choice("emergency", price, room))
        return Slot(supplier, period, room, tuple(choices))


def _left(capacity: int | None, taken: Sequence[Line], at_most: int) -> int:
    if capacity is None:
        return at_most
    return max(0, min(at_most, capacity - sum(line.quantity for line in taken)))
