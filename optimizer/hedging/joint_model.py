"""The plan and its response to each future as one mixed-integer program.

Each future has a whole model of its own. The lines that are placed before its news are those of the plan, less what
the future cuts. A limit rises to what is placed, which a program cannot say, so a future that could pass a limit is
let off it. The program is therefore a relaxation: its bound is true, and its plan must be played to learn its cost.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

from pulp import LpAffineExpression, LpProblem, LpVariable

from optimizer.engines.greedy import quick_bound
from optimizer.engines.milp.formulation import ItemVariables, Model
from optimizer.hedging.future_items import FutureBuilder
from optimizer.hedging.futures import response_to, weights_of
from optimizer.money import ZERO
from optimizer.options import Options
from optimizer.parts import Part
from optimizer.prepare.preparation import prepare
from optimizer.prepare.scenarios import required_of
from optimizer.prepare.splitting import groups_of
from optimizer.problem import Chance, Problem
from optimizer.rules.base import Setup
from optimizer.rules.rows import LineVariables, at_most


class _Program(LpProblem):
    """It lets several models share it, by putting a prefix before the names of their variables."""

    prefix = ""

    def add_variable(self, name: str, *bounds: Any, **options: Any) -> LpVariable:
        return super().add_variable(self.prefix + name, *bounds, **options)


class Futures:
    """The parts of a problem with chances. The plan's own part comes first."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem = problem
        self.prepared = prepare(problem, replace(options, hedged=True), split=False)
        self.bundle = self.prepared.bundle(self.prepared.groups)
        (self.planned,) = self.bundle.parts()
        self.weights = weights_of(problem.chances)
        self.parts: dict[str | None, Part] = {None: self.planned}
        # What the program leaves out: the costs of commitments, and of the deliveries that they pay for.
        self.deliveries: dict[str | None, Decimal] = {None: self.prepared.delivery_cost}
        # The futures in which the program may forbid something that the model allows.
        self.too_strict: set[str | None] = set()
        for chance in problem.chances:
            if chance.chance:
                self._add(chance)

    @property
    def constant(self) -> Decimal:
        committed = {name: sum(item.committed_cost for item in part.items) for name, part in self.parts.items()}
        return sum((self.weights[name] * (committed[name] + self.deliveries[name]) for name in self.parts), ZERO)

    def quick_bound(self) -> Decimal:
        sure = {name: part for name, part in self.parts.items() if name not in self.too_strict}
        return sum(
            (self.weights[name] * (quick_bound(part) + self.deliveries[name]) for name, part in sure.items()), ZERO
        )

    def _add(self, chance: Chance) -> None:
        problem = self.problem
        name = chance.scenario
        response = prepare(problem, response_to(problem, chance, self.prepared.placed, self.prepared.options))
        builder = FutureBuilder(response, {item.product: item for item in self.planned.items})
        items = [builder.item(code) for code in problem.products]
        changes = problem.scenarios[name]
        if any(each.kind == "delay" or (each.kind == "demand" and each.value < 1) for each in changes):
            problem = replace(problem, storage={})
        if problem.pins and any(each.kind == "price" for each in changes):
            contracts = tuple(replace(each, ceiling=None) for each in problem.contracts)
            problem = replace(problem, budget={}, contracts=contracts)
        setup = Setup(problem, response.options, response.placed, items, partial(required_of, problem, name), [])
        (group,) = groups_of(setup, split=False)
        self.parts[name] = Part(tuple(items), group.budget, group.storage, group.rule_data)
        self.deliveries[name] = response.delivery_cost
        if builder.may_cut_a_commitment:
            self.too_strict.add(name)


class JointModel:
    def __init__(self, futures: Futures, check_time: Callable[[], None], for_proof: bool = True) -> None:
        self.program = program = _Program("hedge")
        costs: list[tuple[LpVariable, float]] = []
        models = []
        for number, (name, part) in enumerate(futures.parts.items()):
            program.prefix = f"f{number}_"
            models.append(Model(part, check_time, for_proof, program))
            weight = float(futures.weights[name])
            costs += [(variable, weight * cost) for variable, cost in program.objective.items()]
        program.prefix = ""
        self.plan, *self.responses = models
        for response in self.responses:
            for planned, future in zip(self.plan.items, response.items, strict=True):
                _link(program, planned, future)
        program.setObjective(LpAffineExpression(costs))


def _by_offer(variables: ItemVariables) -> defaultdict[tuple[str, int], list[LineVariables]]:
    """Regular lines come first."""
    lines = defaultdict(list)
    for line in sorted(variables.lines, key=lambda line: line.choice.kind != "regular"):
        lines[line.slot.supplier, line.slot.period].append(line)
    return lines


def _link(program: LpProblem, planned: ItemVariables, future: ItemVariables) -> None:
    in_plan = _by_offer(planned)
    for offer, lines in _by_offer(future).items():
        placed = [line for line in lines if line.slot.is_placed]
        for kind in ("regular", "emergency"):
            kept = [line for line in placed if line.choice.kind == kind]
            ordered = [line for line in in_plan[offer] if line.choice.kind == kind]
            first = [line for line in placed if line.choice.kind == "regular" and kind == "emergency"]
            for line, order in zip(kept, ordered if kept else (), strict=True):
                _keep_what_fits(program, line, order, first)
        for line in (line for line in lines if placed and not line.slot.is_placed):
            _leave_room(program, line, placed, lines)


def _keep_what_fits(
    program: LpProblem, kept: LineVariables, order: LineVariables, first: Sequence[LineVariables]
) -> None:
    """kept = min(order, room - first), where `first` has the first claim on the supplier's capacity"""
    pack = kept.slot.pack
    room = kept.slot.room // pack
    most = order.choice.most // pack
    at_most(program, [(kept.packs, 1), (order.packs, -1)], 0)
    at_most(program, [(kept.placed, 1), (order.placed, -1)], 0)
    if most + max((line.choice.most // pack for line in first), default=0) <= room:
        at_most(program, [(order.packs, 1), (kept.packs, -1)], 0)
        at_most(program, [(order.placed, 1), (kept.placed, -1)], 0)
        return
    is_cut = program.add_variable(f"{kept.packs.name}_is_cut", cat="Binary")
    together = [kept.packs, *(line.packs for line in first)]
    at_most(program, [(order.packs, 1), (kept.packs, -1), (is_cut, -most)], 0)
    at_most(program, [(is_cut, room), *((packs, -1) for packs in together)], 0)
    at_most(program, [(packs, 1) for packs in together], room)


def _leave_room(
    program: LpProblem, new: LineVariables, placed: Sequence[LineVariables], lines: Sequence[LineVariables]
) -> None:
    """If a new line is placed, then it fits beside what was placed before and the other new lines of its day."""
    for beside, room in _rooms(new, placed, lines):
        excess = sum(line.choice.most for line in beside) - room
        if excess > 0:
            at_most(program, [*(line.units() for line in beside), (new.placed, excess)], room + excess)


def _rooms(
    new: LineVariables, placed: Sequence[LineVariables], lines: Sequence[LineVariables]
) -> Iterator[tuple[list[LineVariables], int]]:
    beside = [*placed, *(line for line in lines if line.slot is new.slot)]
    yield beside, new.slot.room
    if new.choice.kind == "regular":
        yield [line for line in beside if line.choice.kind == "regular"], new.slot.regular_room
