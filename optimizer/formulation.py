"""One part as a mixed-integer program in PuLP. docs/model.md uses the same names for the constraints.

Quantities are continuous: once the lines are chosen, what is left is a flow problem with whole-number data, whose
optimum is whole. Variables are named by position, since product codes are not safe as solver names.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from pulp import LpAffineExpression, LpProblem, LpVariable, lpSum

from optimizer.parts import Choice, Item, Part, Pick


@dataclass(frozen=True)
class LineVariables:
    choice: Choice
    quantity: LpVariable
    placed: LpVariable


class ItemVariables:
    def __init__(self, program: LpProblem, item: Item, name: str) -> None:
        self.item = item
        self.closing = [program.add_variable(f"{name}_stock_{t}", 0) for t, _ in enumerate(item.required, 1)]
        # The upper bound is the shortage cap: SO <= D.
        self.short = [program.add_variable(f"{name}_short_{t}", 0, units) for t, units in enumerate(item.required, 1)]
        self.slots = [
            [
                LineVariables(
                    choice,
                    program.add_variable(f"{name}_quantity_{s}_{c}", 0, choice.most),
                    program.add_variable(f"{name}_placed_{s}_{c}", cat="Binary"),
                )
                for c, choice in enumerate(slot.choices)
            ]
            for s, slot in enumerate(item.slots)
        ]

    def cost_terms(self) -> Iterator[tuple[LpVariable, float]]:
        yield from zip(self.closing, map(float, self.item.holding_cost), strict=True)
        yield from zip(self.short, map(float, self.item.shortage_penalty), strict=True)
        for lines in self.slots:
            for line in lines:
                yield line.quantity, float(line.choice.unit_cost)
                yield line.placed, float(line.choice.fixed_cost)

    def picks(self, values: Mapping[str, float]) -> Iterator[Pick]:
        """The solver's quantities as whole units, kept within their limits whatever its tolerances allowed."""
        for s, (slot, lines) in enumerate(zip(self.item.slots, self.slots, strict=True)):
            room = slot.room
            for c, line in enumerate(lines):
                quantity = max(0, min(round(values[line.quantity.name]), line.choice.most, room))
                room -= quantity
                yield Pick(s, c, quantity)


class Model:
    """The objective leaves out what commitments cost, which no decision changes."""

    def __init__(self, part: Part) -> None:
        self.program = LpProblem("orders")
        self.items = [ItemVariables(self.program, item, f"p{index}") for index, item in enumerate(part.items)]
        self.program.setObjective(LpAffineExpression([term for item in self.items for term in item.cost_terms()]))
        for variables in self.items:
            add_balance(self.program, variables)
            add_line_capacity(self.program, variables)
            add_shared_capacity(self.program, variables)
            add_use_or_keep(self.program, variables)


def add_balance(program: LpProblem, variables: ItemVariables) -> None:
    """Inv[t-1] + commitments + sum Q + sum E + SO - D = Inv[t]"""
    item = variables.item
    arriving: list[list[LpVariable]] = [[] for _ in item.required]
    for slot, lines in zip(item.slots, variables.slots, strict=True):
        arriving[slot.period - 1] += [line.quantity for line in lines]
    for t, closing in enumerate(variables.closing):
        opening = variables.closing[t - 1] if t else 0
        net_demand = item.required[t] - item.incoming[t]
        program += opening + lpSum(arriving[t]) + variables.short[t] - closing == net_demand


def add_line_capacity(program: LpProblem, variables: ItemVariables) -> None:
    """Q <= capacity * B, and E <= (capacity + backup) * J"""
    for lines in variables.slots:
        for line in lines:
            program += line.quantity <= line.choice.most * line.placed


def add_shared_capacity(program: LpProblem, variables: ItemVariables) -> None:
    """Q + E <= capacity + backup"""
    for slot, lines in zip(variables.item.slots, variables.slots, strict=True):
        if len(lines) > 1:
            program += lpSum(line.quantity for line in lines) <= slot.room


def add_use_or_keep(program: LpProblem, variables: ItemVariables) -> None:
    """Q <= D * B + Inv, and the same for E: what arrives is used or kept.

    Every plan meets this already. It stops the relaxation from buying a small need on a sliver of a large line.
    """
    for slot, lines in zip(variables.item.slots, variables.slots, strict=True):
        required = variables.item.required[slot.period - 1]
        for line in lines:
            if line.choice.most > required:
                program += line.quantity <= required * line.placed + variables.closing[slot.period - 1]
