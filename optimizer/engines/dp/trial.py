"""One trial of the search: the cheapest path among those whose excess over the relaxation is within a level.

kernel/trial.c does the same several times as fast. This runs where that has not been compiled.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from optimizer.engines.dp.chain import Step
from optimizer.engines.dp.levels import Costs, Move, advance, last_move
from optimizer.engines.dp.relaxation import Curve, Relaxation
from optimizer.parts import UNLIMITED

# The levels that the relaxation alone allows are several times those that a trial keeps.
OVERESTIMATE = 6


class TooWide(Exception):
    pass


class _Layer(NamedTuple):
    stage: int
    moves: list[Move]
    to_go: Curve


class Trial:
    def __init__(self, relaxation: Relaxation, level: float, max_levels: int, check_time: Callable[[], None]) -> None:
        self.max_levels = max_levels
        self.relaxation = relaxation
        self.chain = relaxation.chain
        self.level = level
        self.check_time = check_time

    def run(self) -> tuple[list[Step] | None, float]:
        """A path and its excess. It is the best one if that is within the level."""
        if (layers := self._layers()) is None:
            return None, math.inf
        first = 0
        costs = np.zeros(1)
        lowest = 0.0
        history = []
        kept = 0
        for index, moves, to_go in layers:
            self.check_time()
            stage = self.chain.stages[index]
            history.append((first, costs))
            if (window := self._window(first, first + len(costs) - 1, moves, to_go, self.level - lowest)) is None:
                return None, math.inf
            # A stage works on a few arrays of its own size, beside those that are kept.
            kept += window[1] - window[0] + 1
            if kept + 4 * (window[1] - window[0]) > self.max_levels:
                raise TooWide
            costs = advance(first, costs, moves, stage.pack, *window)
            first = window[0]
            levels = np.arange(first, window[1] + 1, dtype=np.float64)
            promising = costs + np.interp(levels, *to_go) <= self.level
            start = int(promising.argmax())
            if not promising[start]:
                return None, math.inf
            end = len(costs) - int(promising[::-1].argmax())
            if stage.slot is None:
                self._add_cost_of_stock(stage.arrives, levels, costs)
            first = first + start
            costs = costs[start:end]
            lowest = float(costs.min())
        return self._trace(layers, history, first + int(costs.argmin())), lowest

    def _add_cost_of_stock(self, t: int, levels: Costs, costs: Costs) -> None:
        chain = self.chain
        if keeping := self.relaxation.keeping[t]:
            costs += keeping * (levels - chain.needed[t])
        if chain.target and chain.target[t]:
            below = np.maximum(0, chain.needed[t] + chain.target[t] - levels)
            costs += chain.below_target_penalty[t] * below - self.relaxation.least_for_target[t]

    def _layers(self) -> list[_Layer] | None:
        """The stages that can take anything. Raises `TooWide` at once where their levels are sure to be too many."""
        stages = self.chain.stages
        moves = [self._moves(index) for index in range(len(stages))]
        if not all(moves):
            return None
        idle = [Move(-1, 0, 0, 0.0, 0.0)]
        active = [index for index, stage in enumerate(stages) if stage.slot is None or moves[index] != idle]
        curves = self.relaxation.cost_to_go(active, self.level)
        layers = [_Layer(index, moves[index], curve) for index, curve in zip(active, curves, strict=True)]
        if self.chain.most_supplied * len(layers) > self.max_levels:
            window = (0, 0)
            levels = 0
            for layer in layers:
                if (reached := self._window(*window, layer.moves, layer.to_go, self.level)) is None:
                    return None
                window = reached
                levels += window[1] - window[0] + 1
                if levels > OVERESTIMATE * self.max_levels:
                    raise TooWide
        return layers

    def _moves(self, index: int) -> list[Move]:
        stage = self.chain.stages[index]
        pack = stage.pack
        passing = self.relaxation.passing[index]
        moves = [Move(-1, 0, 0, passing, 0.0)] if passing <= self.level else []
        for piece, (least, most, fixed, each) in enumerate(self.relaxation.rates[index]):
            spare = self.level - fixed - each * (least if each >= 0 else most)
            if spare < 0:
                continue
            if abs(each) * (most - least) > spare:
                reach = int(spare / abs(each)) // pack * pack
                least, most = (least, least + reach) if each > 0 else (most - reach, most)
            cost = fixed + each * least
            if least == stage.exempt and stage.top != UNLIMITED:
                moves.append(Move(piece, least, least, cost, 0.0))
            moves.append(Move(piece, least, most, cost, each * pack, stage.top))
        return moves

    def _window(self, low: int, high: int, moves: Sequence[Move], to_go: Curve, level: float) -> tuple[int, int] | None:
        if (worthwhile := to_go.up_to(level)) is None:
            return None
        first = max(worthwhile[0], low + min([move.least for move in moves]))
        last = min(worthwhile[1], high + max([move.most for move in moves]), self.chain.most_supplied)
        return (first, last) if first <= last else None

    def _trace(self, layers: Sequence[_Layer], history: Sequence[tuple[int, Costs]], supplied: int) -> list[Step]:
        path = []
        for (index, moves, _), (first, costs) in zip(reversed(layers), reversed(history), strict=True):
            piece, units = last_move(first, costs, moves, self.chain.stages[index].pack, supplied)
            if units:
                path.append(Step(index, piece, units))
                supplied -= units
        return path[::-1]
