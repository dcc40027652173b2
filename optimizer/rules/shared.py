"""What the rules of a supplier have in common: they concern the lines of many products together.

Such a rule states its variables and rows once, as a `Layout`. The MILP writes them out, and dp puts prices on them.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from pulp import LpProblem

from optimizer.money import ZERO, amount
from optimizer.parts import Choice, Item, Part, Pick, Slot
from optimizer.rules.base import ALL_ENGINES, Data, Rule
from optimizer.rules.rows import ProductVariables, Sum, at_most

ONE = Decimal(1)


class Variable(NamedTuple):
    """From 0 to `most`. With no `most`, it is either 0 or 1."""

    cost: Decimal
    most: Decimal | None = None


class Row(NamedTuple):
    """sign * (the value of the new lines in `total`) + sum of coefficient * variable <= limit"""

    total: Hashable
    sign: int
    coefficients: Mapping[Hashable, Decimal]
    limit: Decimal


@dataclass(frozen=True)
class Layout:
    variables: Mapping[Hashable, Variable]
    rows: Sequence[Row] = ()
    # The totals that a line's value counts in.
    totals_of: Callable[[Item, Slot, Choice], Iterable[Hashable]] = lambda item, slot, choice: ()
    # The variables of which one must be 1 if the slot has a line. Empty if the slot needs none.
    gate_of: Callable[[Slot], Sequence[Hashable]] = lambda slot: ()
    gates_emergency_lines: bool = True


class SharedRule(Rule[Data]):
    engines = ALL_ENGINES
    ties_products = True

    @abstractmethod
    def layout(self, part: Part) -> Layout: ...

    def add_costs(self, program: LpProblem, part: Part, products: Sequence[ProductVariables]) -> Sum:
        layout = self.layout(part)
        variables = {}
        for number, (key, (_, most)) in enumerate(layout.variables.items()):
            name = f"{self.name.split()[0]}_{number}"
            is_binary = most is None
            variables[key] = program.add_variable(
                name, 0, float(most or is_binary), "Binary" if is_binary else "Continuous"
            )
        totals = defaultdict(list)
        for product in products:
            for line in product.lines:
                gate = layout.gate_of(line.slot)
                if gate and (layout.gates_emergency_lines or line.choice.kind == "regular"):
                    at_most(program, [(line.placed, 1), *((variables[key], -1) for key in gate)], 0)
                for total in layout.totals_of(product.item, line.slot, line.choice):
                    totals[total].append(line)
        for row in layout.rows:
            values = [line.units(row.sign * float(line.choice.unit_price)) for line in totals[row.total] if row.sign]
            others = [(variables[key], float(times)) for key, times in row.coefficients.items()]
            if values or others:
                at_most(program, [*values, *others], float(row.limit))
        return [(variables[key], float(each.cost)) for key, each in layout.variables.items()]

    def lines_by_total(self, part: Part, picks: Iterable[Iterable[Pick]]) -> dict[Hashable, list["Valued"]]:
        totals_of = self.layout(part).totals_of
        lines = defaultdict(list)
        for each in _valued(part, picks):
            item = part.items[each.item]
            slot = item.slots[each.pick.slot]
            for total in totals_of(item, slot, slot.choices[each.pick.choice]):
                lines[total].append(each)
        return lines

    def values(self, part: Part, picks: Iterable[Iterable[Pick]]) -> dict[Hashable, Decimal]:
        """By each total that has a new line, their exact value."""
        return {total: value_of(lines) for total, lines in self.lines_by_total(part, picks).items()}


class Valued(NamedTuple):
    # The position of the pick's item in its part.
    item: int
    pick: Pick
    value: Decimal


def value_of(lines: Iterable[Valued]) -> Decimal:
    return amount(sum((each.value for each in lines), ZERO))


def _valued(part: Part, picks: Iterable[Iterable[Pick]]) -> Iterator[Valued]:
    for index, (item, own) in enumerate(zip(part.items, picks, strict=True)):
        for pick in own:
            if pick.quantity:
                yield Valued(index, pick, pick.quantity * item.slots[pick.slot].choices[pick.choice].unit_price)
