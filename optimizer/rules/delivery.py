"""A supplier's delivery cost is paid once for each period in which any of its lines is due.

For a supplier who delivers large orders free, `free_delivery` has the cost instead.
"""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from pulp import LpProblem

from optimizer.money import ZERO
from optimizer.parts import UNLIMITED, Item, Part, Schedule, Slot
from optimizer.plan import Line
from optimizer.problem import Problem, Supplier
from optimizer.rules.base import Headroom
from optimizer.rules.rows import ProductVariables, Sum
from optimizer.rules.shared import Layout, SharedRule, Variable

# A supplier and a period.
Delivery = tuple[str, int]


class DeliveryCost(SharedRule[None]):
    name = "delivery cost"
    in_stress_test = True

    def is_used(self, problem: Problem) -> bool:
        return any(fixed_delivery_cost(supplier) for supplier in problem.suppliers.values())

    def ties(self, item: Item, data: None) -> Iterator[Delivery]:
        for slot in item.slots:
            if slot.delivery_cost:
                yield slot.supplier, slot.period

    def applies_to(self, part: Part) -> bool:
        return any(slot.delivery_cost for item in part.items for slot in item.slots)

    def layout(self, part: Part) -> Layout:
        """B <= Y and J <= Y, where Y is 1 if the supplier delivers anything in the period"""
        slots = (slot for item in part.items for slot in item.slots if slot.delivery_cost)
        return Layout(
            {(slot.supplier, slot.period): Variable(slot.delivery_cost) for slot in slots},
            gate_of=lambda slot: [(slot.supplier, slot.period)] if slot.delivery_cost else [],
        )

    def headroom(self, part: Part, schedules: Sequence[Schedule]) -> Headroom:
        """A delivery that the plan pays for has room for any number of further lines."""
        return dict.fromkeys(_costs_by_delivery(part, schedules), UNLIMITED)

    def cost(self, part: Part, schedules: Sequence[Schedule]) -> Decimal:
        return sum(_costs_by_delivery(part, schedules).values(), ZERO)

    def cost_of_adding(self, slot: Slot, headroom: Headroom) -> Decimal:
        return ZERO if (slot.supplier, slot.period) in headroom else slot.delivery_cost


def add_delivery(program: LpProblem, items: Iterable[ProductVariables]) -> Sum:
    """This rule's rows alone, for a program that builds a model of its own. Gives the costs of the deliveries."""
    products = list(items)
    return DeliveryCost().add_costs(program, Part(tuple(each.item for each in products), {}, {}), products)


def fixed_delivery_cost(supplier: Supplier) -> Decimal:
    return supplier.delivery_cost if supplier.free_delivery_from is None else ZERO


def paid_deliveries(problem: Problem, placed: Iterable[Line]) -> tuple[Delivery, ...]:
    """The deliveries that commitments and pins pay for, so that new lines join them for free."""
    charged = (line for line in placed if fixed_delivery_cost(problem.suppliers[line.supplier]))
    return tuple(sorted({(line.supplier, line.period) for line in charged}))


def _costs_by_delivery(part: Part, schedules: Sequence[Schedule]) -> dict[Delivery, Decimal]:
    costs = {}
    for item, schedule in zip(part.items, schedules, strict=True):
        for pick in schedule.picks:
            slot = item.slots[pick.slot]
            costs[slot.supplier, slot.period] = slot.delivery_cost
    return costs
