"""The yes-or-no variables of suppliers' terms, and a search for a good way to set them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping

import numpy as np
from scipy import sparse

from optimizer.engines.milp.formulation import Model
from optimizer.engines.milp.lean import LeanProgram, Numbers
from optimizer.parts import Part
from optimizer.rules.registry import rules_of
from optimizer.rules.shared import SharedRule
from optimizer.time_budget import Clock

# By the name of a rule and the key of one of its variables.
Leanings = Mapping[tuple[str, Hashable], float]
# A variable that leans this near to 0 or 1 is not tried the other way, unless a row is missed because of it.
SURE = 0.03
# Later passes over the groups gain next to nothing.
PASSES = 2


class Switches:
    """They come in groups, of which at most one is on. A line under a group that is all off cannot be placed."""

    def __init__(self, part: Part, model: Model, leanings: Leanings) -> None:
        lines = model.lines
        self.names: list[str] = []
        self.keys: list[tuple[str, Hashable]] = []
        under: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
        for rule in rules_of(part):
            if not isinstance(rule, SharedRule):
                continue
            layout = rule.layout(part)
            position = {}
            for (key, each), (variable, _) in zip(layout.variables.items(), model.costs_of[rule.name], strict=True):
                if each.most is None:
                    position[key] = len(self.names)
                    self.names.append(variable.name)
                    self.keys.append((rule.name, key))
            for number, line in enumerate(lines):
                if (gate := layout.gate_of(line.slot)) and (
                    layout.gates_emergency_lines or line.choice.kind == "regular"
                ):
                    under[tuple(position[key] for key in gate)].append(number)
        in_gates = {switch for gate in under for switch in gate}
        self.groups = [*map(list, under), *([each] for each in range(len(self.names)) if each not in in_gates)]
        self.leaning = np.array([leanings[key] for key in self.keys])
        self._is_gate = np.arange(len(self.groups)) < len(under)
        self._lines = _marks([*under.values(), *[[]] * (len(self.groups) - len(under))], len(lines))
        self._members = _marks(self.groups, len(self.names))

    def search(
        self, program: LeanProgram, lines: Numbers, cost_of: Callable[[Numbers], tuple[float, float]], clock: Clock
    ) -> None:
        """Start from the leanings, and keep each change of one group that makes the plan cheaper.

        `lines` are the columns of the model's lines. The program is left with the best setting that was found.
        """
        columns = np.array([program.column[name] for name in self.names], dtype=np.int64)
        most = program.highest[lines]

        def set_to(on: Numbers) -> None:
            is_open = self._lines.T @ (self._members @ on == 0) == 0
            # Nobody pays for a delivery, or owes a minimum, where no line can be placed.
            is_idle = self._is_gate & (self._lines @ is_open == 0)
            on = on * (self._members.T @ is_idle == 0)
            program.bound(columns, on, on)
            program.bound(lines, np.zeros(len(lines)), most * is_open)

        def cost_at(on: Numbers) -> tuple[float, float]:
            set_to(on)
            values = program.solve()
            return (np.inf, np.inf) if values is None else cost_of(values)

        best = np.zeros(len(self.names))
        for group in self.groups:
            best[group[self.leaning[group].argmax()]] = self.leaning[group].sum() >= 0.5
        lowest = cost_at(best)
        for _ in range(PASSES):
            for other in (way for group in self._in_doubt(program, columns) for way in self._other_ways(group)):
                trial = best.copy()
                trial[other[0]] = other[1]
                if clock.left and (trial != best).any() and (cost := cost_at(trial)) < lowest:
                    best, lowest = trial, cost
            cost_at(best)

    def _in_doubt(self, program: LeanProgram, columns: Numbers) -> list[list[int]]:
        """The groups whose rows cost most come first."""
        pressure = abs(program.reduced_costs()[columns])
        doubt = np.minimum(self.leaning, 1 - self.leaning)
        in_doubt = (self._members @ ((doubt > SURE) | program.has_missed_rows(columns))) > 0
        order = np.argsort(-(self._members @ pressure), kind="stable")
        return [self.groups[number] for number in order if in_doubt[number]]

    def _other_ways(self, group: list[int]) -> list[tuple[list[int], Numbers]]:
        return [(group, way) for way in np.eye(len(group) + 1, len(group))]


def _marks(members: list[list[int]], width: int) -> sparse.csr_array:
    starts = np.cumsum([0, *map(len, members)])
    columns = np.array([each for own in members for each in own], dtype=np.int64)
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=(len(members), width))
