"""The hedge of one block, which is kept only if playing it shows that it beats the plain plan."""

import time
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

from optimizer.hedging.futures import Decisions, Played, expected_of
from optimizer.hedging.one_block import proposed
from optimizer.hedging.playing import FOR_A_RESPONSE, Play
from optimizer.money import ZERO
from optimizer.options import Options
from optimizer.problem import Problem
from optimizer.time_budget import Clock

# Of the gap that is asked for, what the joint model may leave open.
FOR_THE_MODEL = 0.6


class BlockChoice(NamedTuple):
    """What one block orders."""

    decisions: Decisions
    played: Played
    is_plain: bool = True
    bound: Decimal = ZERO
    noise: Decimal = ZERO


@dataclass(frozen=True)
class HedgeBlock:
    """An errand."""

    block: Problem
    plain: BlockChoice
    options: Options
    # What playing the plain plan took.
    seconds_to_play: float

    def run(self, clock: Clock, seconds: float) -> BlockChoice:
        clock = clock.within(seconds)
        block, best = self.block, self.plain
        options = replace(self.options, gap=FOR_THE_MODEL * self.options.gap)
        found = proposed(block, options, clock.within(max(clock.left / 2, clock.left - self.seconds_to_play)))
        if found.decisions and _essence(found.decisions) != _essence(best.decisions):
            playing = Clock(time.monotonic() + max(clock.left, 2 * self.seconds_to_play), clock.should_stop)
            play = Play(block, found.decisions, block.chances, options.engine, FOR_A_RESPONSE * self.options.gap)
            ours = BlockChoice(found.decisions, play.run(playing, playing.left).played, is_plain=False)
            best = min(best, ours, key=lambda each: expected_of(each.played, block.chances))
        return best._replace(bound=found.bound, noise=found.noise)


def _essence(decisions: Decisions) -> set[tuple[object, ...]]:
    return {(line.product, line.supplier, line.period, line.kind, line.quantity) for line in decisions.orders}
