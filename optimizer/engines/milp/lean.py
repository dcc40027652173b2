"""A model as a small linear program, in which every line may be placed at no fixed cost and with no least quantity."""

from collections.abc import Collection
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from pulp import LpConstraintEQ, LpProblem
from scipy import sparse

from optimizer.time_budget import Clock

Numbers = NDArray[Any]

# For each unit of money by which a row of a supplier's terms is missed. It keeps the program solvable.
COST_OF_MISSING = 10.0
NOT_MISSED = 1e-7
# As a multiple of the largest cost.
PUSH = 10


class LeanProgram:
    """`placed` names the variables that are left out. A row with one of the `switches` may be missed at a cost."""

    def __init__(self, program: LpProblem, placed: Collection[str], switches: Collection[str], clock: Clock) -> None:
        self.clock = clock
        variables = [each for each in program.variables() if each.name not in placed]
        self.column = {variable.name: number for number, variable in enumerate(variables)}
        self.lowest = np.array([each.lowBound or 0 for each in variables], dtype=np.float64)
        self.highest = np.array([np.inf if each.upBound is None else each.upBound for each in variables], np.float64)
        self.costs = np.zeros(len(variables))
        for variable, cost in program.objective.items():
            if variable.name in self.column:
                self.costs[self.column[variable.name]] = cost

        self._charged = self.costs.copy()

        entries = []
        limits: list[tuple[float, float]] = []
        elastic = []
        for row in program.constraints():
            # Each row reads "<=" or "=". A line's `placed` takes whichever value loosens the row.
            limit = -row.constant
            free = []
            for variable, times in row.items():
                if variable.name in self.column:
                    free.append((len(limits), self.column[variable.name], times))
                else:
                    limit -= min(0, times)
            is_equation = row.sense == LpConstraintEQ
            if not free or (not is_equation and self._always_holds(free, limit)):
                continue
            if any(variable.name in switches for variable in row):
                elastic.append(len(limits))
            entries += free
            limits.append((limit if is_equation else -np.inf, limit))
        rows, columns, values = np.array(entries).reshape(-1, 3).T
        matrix = sparse.csr_array((values, (rows.astype(int), columns.astype(int))), (len(limits), len(variables)))

        self.highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self.highs.setOptionValue("output_flag", False)
        self.highs.addCols(len(variables), self.costs, self.lowest, self.highest, 0, [], [], [])
        lower, upper = np.array(limits).reshape(-1, 2).T
        self.highs.addRows(len(limits), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
        self._elastic_rows = matrix[np.array(elastic, dtype=np.int64)]
        for row in elastic:
            self.highs.addCol(COST_OF_MISSING, 0, np.inf, 1, [row], [-1.0])

    def _always_holds(self, entries: list[tuple[int, int, float]], limit: float) -> bool:
        most = sum(
            times * (self.highest if times > 0 else self.lowest)[column] for _, column, times in entries if times
        )
        return bool(most <= limit)

    def solve(self) -> Numbers | None:
        self.clock.check()
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + self.clock.left)
        self.highs.run()
        is_solved = self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return np.array(self.highs.getSolution().col_value) if is_solved else None

    def cost_of(self, values: Numbers) -> tuple[int, float]:
        """The number of rows that a solution misses, and its cost by the model's own costs and what is missed."""
        own, missed = np.split(values, [len(self.costs)])
        return int((missed > NOT_MISSED).sum()), float(self.costs @ own + COST_OF_MISSING * missed.sum())

    def forbid_missing(self) -> None:
        """From now on no row is missed by more than in the last solution."""
        missed = np.array(self.highs.getSolution().col_value)[len(self.costs) :].clip(0)
        self.highs.changeColsBounds(len(missed), len(self.costs) + np.arange(len(missed)), 0 * missed, missed)

    def reduced_costs(self) -> Numbers:
        return np.array(self.highs.getSolution().col_dual)

    def has_missed_rows(self, columns: Numbers) -> Numbers:
        """By column, whether the last solution misses a row that it is in."""
        missed = np.array(self.highs.getSolution().col_value)[len(self.costs) :]
        found: Numbers = (abs(self._elastic_rows).T @ (missed > NOT_MISSED))[columns] > 0
        return found

    def bound(self, columns: Numbers, lowest: Numbers, highest: Numbers) -> None:
        is_new = (lowest != self.lowest[columns]) | (highest != self.highest[columns])
        self.lowest[columns], self.highest[columns] = lowest, highest
        self.highs.changeColsBounds(int(is_new.sum()), columns[is_new], lowest[is_new], highest[is_new])

    def charge(self, columns: Numbers, extra: Numbers) -> None:
        """A unit of each of these columns costs so much more than in the model."""
        self._charged[columns] = self.costs[columns] + extra
        self.highs.changeColsCost(len(columns), columns, self._charged[columns])

    def can_reach(self, columns: Numbers, tops: Numbers) -> Numbers:
        """By column, whether it gets to its top when all of them are pushed there at once. Nothing is changed."""
        before = self.lowest[columns], self.highest[columns]
        self.bound(columns, before[0], tops)
        self.highs.changeColsCost(len(columns), columns, self._charged[columns] - PUSH * abs(self._charged).max())
        values = self.solve()
        self.highs.changeColsCost(len(columns), columns, self._charged[columns])
        self.bound(columns, *before)
        return np.ones(len(columns), dtype=bool) if values is None else values[columns] > tops - NOT_MISSED

    def narrowed(self, columns: Numbers, lowest: Numbers, highest: Numbers) -> Numbers | None:
        """The solution within these bounds as well. They are taken back if there is none."""
        before = self.lowest[columns], self.highest[columns]
        self.bound(columns, np.maximum(lowest, before[0]), np.minimum(highest, before[1]))
        if (found := self.solve()) is None:
            self.bound(columns, *before)
        return found
