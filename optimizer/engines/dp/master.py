"""The cheapest blend of the products' proposals that keeps the limits: the master program of column generation."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optimizer.engines.dp.limits import Limits, Vector
from optimizer.engines.dp.linear import LinearProgram
from optimizer.engines.dp.pricing import Block, Proposal
from optimizer.time_budget import Clock

# Costs and limits are scaled to about this size, where the solver's fixed tolerances mean little.
SIZE = 1e5
NO_WEIGHT = 1e-7


class Blend(NamedTuple):
    cost: float
    prices: Vector
    # By limit, whether its price stands at an edge of the range that it was held to.
    at_edge: Vector
    weights: Vector


class Master:
    def __init__(self, proposers: Sequence[Block], limits: Limits) -> None:
        self.proposers = proposers
        self.count = len(limits)
        known = [list(proposer.proposals.values()) for proposer in proposers]
        self.cost_unit = max(1e-9, sum(min(each.cost for each in own) for own in known)) / SIZE
        most_used = sum(np.max([each.used for each in own], axis=0) for own in known)
        self.limit_units = np.maximum(1e-9, np.where(limits.amounts > 0, limits.amounts, most_used)) / SIZE
        ones = [1.0] * len(proposers)
        self.program = LinearProgram([-math.inf] * self.count + ones, [*limits.amounts / self.limit_units, *ones])
        # More of a limit can be bought at the highest price allowed, and sold at the lowest. That steadies the prices.
        self.program.add([(0.0, 0.0, [row], [sign]) for sign in (-1.0, 1.0) for row in range(self.count)])
        self.columns: list[tuple[int, Proposal]] = []
        self._column_of: dict[Proposal, int] = {}

    def take_new_proposals(self) -> None:
        for index, proposer in enumerate(self.proposers):
            for proposal in proposer.proposals.values():
                self.column_of(index, proposal)

    def column_of(self, product: int, proposal: Proposal) -> int:
        """Adds the proposal if it is new."""
        if proposal not in self._column_of:
            rows = np.flatnonzero(proposal.used)
            values = [*(proposal.used / self.limit_units)[rows], 1.0]
            self.program.add([(proposal.cost / self.cost_unit, math.inf, [*rows, self.count + product], values)])
            self._column_of[proposal] = len(self.columns)
            self.columns.append((product, proposal))
        return self._column_of[proposal]

    def hold_prices(self, lowest: Vector | None, highest: Vector | None) -> None:
        """With None, prices are free and the limits are kept."""
        trades = np.arange(2 * self.count, dtype=np.int32)
        highs = self.program.highs
        upper = 0.0 if lowest is None or highest is None else math.inf
        highs.changeColsBounds(len(trades), trades, np.zeros(len(trades)), np.full(len(trades), upper))
        if lowest is not None and highest is not None:
            scale = self.limit_units / self.cost_unit
            highs.changeColsCost(len(trades), trades, np.concatenate([highest * scale, -lowest * scale]))

    def require(self, column: int, required: bool = True) -> None:
        self.program.highs.changeColBounds(2 * self.count + column, float(required), math.inf)

    def solve(self, clock: Clock) -> Blend | None:
        if (solution := self.program.solve(clock)) is None:
            return None
        values = np.array(solution.col_value)
        prices = np.maximum(0, -np.array(solution.row_dual[: self.count])) * self.cost_unit / self.limit_units
        bought = values[: self.count]
        sold = values[self.count : 2 * self.count]
        at_edge = (bought > NO_WEIGHT) | ((sold > NO_WEIGHT) & (prices > 0))
        return Blend(self.program.objective * self.cost_unit, prices, at_edge, values[2 * self.count :])

    def in_use(self, blend: Blend) -> list[list[int]]:
        """By product, the columns of the blend, the heaviest first."""
        columns: list[list[int]] = [[] for _ in self.proposers]
        for column in sorted(np.flatnonzero(blend.weights > NO_WEIGHT), key=lambda column: -blend.weights[column]):
            columns[self.columns[column][0]].append(int(column))
        return columns
