"""What a rule writes its rows of the MILP with."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Protocol

from pulp import LpConstraint, LpConstraintLE, LpProblem, LpVariable

from optimizer.parts import Choice, Item, Slot

# A linear expression: each variable with its coefficient.
Sum = Iterable[tuple[LpVariable, float]]


@dataclass(frozen=True)
class LineVariables:
    """One possible line: how many packs it has, and whether it is placed (1) or not (0)."""

    slot: Slot
    choice: Choice
    packs: LpVariable
    placed: LpVariable

    def units(self, times: float = 1) -> tuple[LpVariable, float]:
        """The term for the line's quantity in units, multiplied by `times`."""
        return self.packs, self.slot.pack * times


class ProductVariables(Protocol):
    """The variables of one product."""

    item: Item
    # By interval, counted from 0.
    closing: list[LpVariable]
    short: list[LpVariable]
    # By the position of an interval in which there can be any: the units that expire, the units that go to other
    # products, and the units of demand that other products meet. The rules fill these in before any row is written.
    expired: dict[int, LpVariable]
    given: defaultdict[int, list[tuple[LpVariable, float]]]
    taken: defaultdict[int, list[LpVariable]]
    # The yes-or-no variables on which it depends whether some lines are allowed. A rule adds its own.
    conditions: list[LpVariable]
    # All possible lines, and the same lines grouped like `item.slots`.
    lines: list[LineVariables]
    slots: list[list[LineVariables]]


def at_most(program: LpProblem, terms: Sum, limit: float) -> None:
    """Add the row: sum of terms <= limit."""
    program.addConstraint(LpConstraint(list(terms), LpConstraintLE, rhs=limit))


def arriving_lines(variables: ProductVariables) -> list[LineVariables]:
    return [line for line in variables.lines if not line.slot.never_arrives]


def expiring(variables: ProductVariables, t: int, times: float = 1) -> Sum:
    """The term for what expires in an interval, or no term if nothing can."""
    return [(variables.expired[t], times)] if t in variables.expired else []


def solver_tolerance(limit: Decimal) -> Decimal:
    """The most by which a solver's floating point may pass a row's limit."""
    return Decimal("1e-4") + Decimal("1e-7") * limit
