"""One part as a mixed-integer program in PuLP: its variables and its stock balance. The rules add their own rows.

docs/reference/model.md uses the same names for the rows. Variables are named by position, since product codes are not
safe as solver names.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping

from pulp import LpAffineExpression, LpConstraint, LpConstraintEQ, LpProblem, LpVariable

from optimizer.parts import Item, Part, Pick
from optimizer.rules.registry import rules_of
from optimizer.rules.rows import LineVariables, Sum, arriving_lines, at_most, expiring


class ItemVariables:
    """Single units need not be declared whole unless a rule asks for that.

    Once the lines and their packs are chosen, what is left is a flow problem with whole data, whose optimum is whole.
    """

    def __init__(self, program: LpProblem, part: Part, item: Item, name: str) -> None:
        self.item = item
        rules = rules_of(part)
        units_are_whole = any(rule.needs_whole_units for rule in rules)
        shortages_are_whole = any(rule.needs_whole_shortages for rule in rules)
        self.closing = [program.add_variable(f"{name}_stock_{t}", 0) for t, _ in enumerate(item.required, 1)]
        # The upper bound is the shortage cap: SO <= D.
        self.short = [
            program.add_variable(f"{name}_short_{t}", 0, units, _category(shortages_are_whole))
            for t, units in enumerate(item.required, 1)
        ]
        self.expired: dict[int, LpVariable] = {}
        self.given: defaultdict[int, list[tuple[LpVariable, float]]] = defaultdict(list)
        self.taken: defaultdict[int, list[LpVariable]] = defaultdict(list)
        self.conditions: list[LpVariable] = []
        self.slots: list[list[LineVariables]] = []
        for s, slot in enumerate(item.slots):
            category = _category(slot.pack > 1 or units_are_whole)
            lines = []
            for c, choice in enumerate(slot.choices):
                packs = program.add_variable(f"{name}_packs_{s}_{c}", 0, choice.most // slot.pack, category)
                placed = program.add_variable(f"{name}_placed_{s}_{c}", cat="Binary")
                lines.append(LineVariables(slot, choice, packs, placed))
            self.slots.append(lines)
        self.lines = [line for lines in self.slots for line in lines]

    def cost_terms(self) -> Sum:
        yield from zip(self.closing, map(float, self.item.holding_cost), strict=True)
        yield from zip(self.short, map(float, self.item.shortage_penalty), strict=True)
        for line in self.lines:
            yield line.units(float(line.choice.unit_cost))
            yield line.placed, float(line.choice.fixed_cost)

    def picks(self, values: Mapping[str, float]) -> Iterator[Pick]:
        """The solver's quantities in whole packs, kept within their offer's rules whatever its tolerances allowed."""
        for s, (slot, lines) in enumerate(zip(self.item.slots, self.slots, strict=True)):
            room = slot.room
            kinds = set()
            for c, line in sorted(enumerate(lines), key=lambda entry: -values[entry[1].placed.name]):
                quantity = slot.pack * min(round(values[line.packs.name]), min(line.choice.most, room) // slot.pack)
                if quantity >= line.choice.least and line.choice.kind not in kinds:
                    room -= quantity
                    kinds.add(line.choice.kind)
                    yield Pick(s, c, quantity)

    def shortages(self, values: Mapping[str, float]) -> list[int]:
        return [round(values[short.name]) for short in self.short]

    def substitutions(self, values: Mapping[str, float]) -> list[list[int]]:
        """For each of the item's substitutes, by interval."""
        intervals = range(len(self.short))
        numbers = range(len(self.item.substitutes))
        return [[round(values[self.taken[t][number].name]) for t in intervals] for number in numbers]


class Model:
    """The objective leaves out what commitments cost. `check_time` is called between products, and may raise.

    Without `for_proof`, it lacks the rows that serve only to strengthen a solver's bound. It is added to
    `program` if one is given, and sets that program's objective.
    """

    def __init__(
        self,
        part: Part,
        check_time: Callable[[], None] = lambda: None,
        for_proof: bool = True,
        program: LpProblem | None = None,
    ) -> None:
        self.program = program = LpProblem("orders") if program is None else program
        self.items: list[ItemVariables] = []
        # By the name of a rule, the variables that it charges for, with their costs.
        self.costs_of: dict[str, list[tuple[LpVariable, float]]] = {}
        rules = rules_of(part)
        for index, item in enumerate(part.items):
            check_time()
            self.items.append(ItemVariables(program, part, item, f"p{index}"))
        for rule in rules:
            rule.add_variables(program, part, self.items)
        for variables in self.items:
            check_time()
            add_balance(program, variables)
            add_line_capacity(program, variables)
            for rule in rules:
                rule.add_product_rows(program, part, variables)
            if for_proof:
                add_use_or_keep(program, variables)
        costs: list[tuple[LpVariable, float]] = []
        for rule in rules:
            rule.add_part_rows(program, part, self.items)
            self.costs_of[rule.name] = list(rule.add_costs(program, part, self.items))
            costs += self.costs_of[rule.name]
        for variables in self.items:
            costs += variables.cost_terms()
        program.setObjective(LpAffineExpression(costs))

    @property
    def lines(self) -> list[LineVariables]:
        return [line for variables in self.items for line in variables.lines]


def _category(is_whole: bool) -> str:
    return "Integer" if is_whole else "Continuous"


def add_balance(program: LpProblem, variables: ItemVariables) -> None:
    """Inv[t-1] + commitments + sum Q + sum E + SO + U - D - G - X = Inv[t], with each line where it arrives"""
    item = variables.item
    arriving = defaultdict(list)
    for line in arriving_lines(variables):
        arriving[line.slot.arrives - 1].append(line.units())
    for t, closing in enumerate(variables.closing):
        terms = [*arriving[t], (variables.short[t], 1), (closing, -1), *_other_ways_out(variables, t)]
        terms += [(taken, 1) for taken in variables.taken.get(t, ())]
        if t > 0:
            terms.append((variables.closing[t - 1], 1))
        program.addConstraint(LpConstraint(terms, LpConstraintEQ, rhs=item.required[t] - item.incoming[t]))


def _other_ways_out(variables: ItemVariables, t: int) -> Sum:
    """- G - X"""
    return [*((given, -units) for given, units in variables.given.get(t, ())), *expiring(variables, t, -1)]


def add_line_capacity(program: LpProblem, variables: ItemVariables) -> None:
    """Q <= capacity * B, and E <= (capacity + backup) * J"""
    for line in variables.lines:
        at_most(program, [(line.packs, 1), (line.placed, -(line.choice.most // line.slot.pack))], 0)


def add_use_or_keep(program: LpProblem, variables: ItemVariables) -> None:
    """Q <= D * B + Inv + G + X, and the same for E: what arrives is used or kept, or is given away or expires.

    Every plan meets this already. It stops the relaxation from buying a small need on a sliver of a large line.
    """
    for line in arriving_lines(variables):
        t = line.slot.arrives - 1
        required = variables.item.required[t]
        if line.choice.most > required:
            kept = [(variables.closing[t], -1), *_other_ways_out(variables, t)]
            at_most(program, [line.units(), (line.placed, -required), *kept], 0)
