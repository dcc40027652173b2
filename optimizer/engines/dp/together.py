"""Products that share a budget, a store or share caps: a bound from prices on those, and a plan from proposals."""

import math
import random
from collections.abc import Mapping, Sequence

import numpy as np

from optimizer.engines.dp.best import Best
from optimizer.engines.dp.block_solver import Tariff
from optimizer.engines.dp.first_prices import first_prices
from optimizer.engines.dp.limits import Limits, Vector
from optimizer.engines.dp.master import Master
from optimizer.engines.dp.pricing import in_order
from optimizer.engines.dp.pricing_pool import Pricers, Question
from optimizer.engines.dp.relaxation import ROUNDING
from optimizer.engines.dp.repair import dive
from optimizer.time_budget import Clock

# Of the time that is left, the most that each step may take. The rest is kept for making a plan.
FOR_FIRST_PRICES = 0.25
FOR_PRICING = 0.65
FOR_A_LATER_STEP = 0.8
# Prices may move by this share in a round at first. The range grows for a price that pushes against it.
PRICE_RANGE = 0.03
WIDER = 2.0
NARROWER = 0.8
# Prices are settled when the bound is within this share of the gap asked for, or within the least gap, of their best.
SHARE_OF_GAP = 0.1
LEAST_GAP = 1e-6
# Of the gap asked for, what all blocks of several products may leave open together.
SHARE_FOR_BLOCKS = 0.6
MAX_ROUNDS = 60
# A product that needs a general solver gets a share of the time that leaves this many rounds for all.
ROUNDS_ALLOWED_FOR = 3
# Prices near the best give other good proposals, from which a repair can choose.
PRICE_JITTER = 0.02
# Repairs go on until this many in a row have closed less than a twentieth of the gap.
PATIENCE = 6
PROGRESS = 0.95


class LimitSearch:
    """Without `proves`, the part has a rule that can make a plan cheaper, so that these prices bound nothing."""

    def __init__(self, best: Best, limits: Limits, pricers: Pricers, *, proves: bool = True) -> None:
        self.best = best
        self.part = best.part
        self.limits = limits
        self.pricers = pricers
        self.proposers = pricers.proposers
        self.proves = proves
        # The best bound so far without commitments, and the prices that gave it.
        self.bound = -np.inf
        self.prices = np.zeros(len(limits))
        self.was_hurried = False

    def run(self, clock: Clock, patience: int = PATIENCE) -> None:
        """Until the plan is within its gap, or this method gets no further. Raises `TimeoutError` if time runs out."""
        best = self.best
        if not len(self.limits):
            self._price(self.prices, clock)
            return
        master = Master(self.proposers, self.limits)
        try:
            self._settle_prices(master, clock.within(FOR_PRICING * clock.left))
        except TimeoutError:
            self.was_hurried = True
        rng = random.Random(0)
        fruitless = 0
        while not best.is_proven:
            before = best.open_gap
            master.take_new_proposals()
            master.hold_prices(None, None)
            if plans := dive(master, rng, clock.within(FOR_A_LATER_STEP * clock.left)):
                best.consider(in_order(self.proposers, plans), top_up=True)
            fruitless = 0 if best.open_gap < PROGRESS * before else fruitless + 1
            # Where no limit has a price, there are no prices nearby to try.
            if best.is_proven or fruitless >= patience or not self.prices.any():
                return
            clock.check()
            jitter = np.array([rng.gauss(1, PRICE_JITTER) for _ in self.prices])
            self._price(self.prices * jitter, clock.within(FOR_A_LATER_STEP * clock.left))

    def _settle_prices(self, master: Master, clock: Clock) -> None:
        """Column generation, with each round's prices held near the best so far."""
        prices = first_prices(self.part, self.limits, clock.within(FOR_FIRST_PRICES * clock.left))
        reach = PRICE_RANGE * (prices + self.usual_prices())
        for _ in range(MAX_ROUNDS):
            self._price(prices, clock)
            master.take_new_proposals()
            master.hold_prices(np.maximum(0, self.prices - reach), self.prices + reach)
            if self.best.is_proven or (blend := master.solve(clock)) is None:
                return
            near = blend.cost - self.bound <= max(LEAST_GAP, SHARE_OF_GAP * self.best.gap) * abs(blend.cost)
            if not blend.at_edge.any() and (near or np.allclose(blend.prices, prices, rtol=1e-9, atol=0)):
                return
            prices = blend.prices
            reach = reach * np.where(blend.at_edge, WIDER, NARROWER)

    def usual_prices(self) -> Vector:
        """A scale for prices that start at 0: money is worth itself, and space or a share what its goods cost."""
        bulky = [item for item in self.part.items if item.volume and item.slots]
        space = np.median([float(item.slots[0].choices[0].unit_cost / item.volume) for item in bulky] or [0]) or 1
        costs = {
            item.product: float(item.slots[0].choices[0].unit_cost) or 1.0 for item in self.part.items if item.slots
        }
        shares = [costs[product] for product, _ in self.limits.share_rows]
        return np.array([1.0] * len(self.limits.budget_rows) + [space] * len(self.limits.storage_rows) + shares)

    def _price(self, prices: Vector, clock: Clock) -> None:
        """No plan that keeps the limits costs less than the products' best at any prices, less the limits' worth."""
        tariffs = dict.fromkeys(range(len(self.proposers)))
        seconds = clock.left / (ROUNDS_ALLOWED_FOR if prices.any() else 1)
        answers = self.pricers.ask(question_for(self.best, self.pricers, prices, tariffs, clock, seconds), clock)
        costs = math.fsum(answer.bound for answer in answers.values())
        worth = math.fsum(prices * self.limits.amounts)
        if (bound := costs - worth - ROUNDING * (costs + worth)) > self.bound:
            self.bound = bound
            self.prices = prices
            if self.proves:
                self.best.prove(bound)
        cheapest = [proposer.best_at(prices) for proposer in self.proposers]
        if (sum(each.used for each in cheapest) <= self.limits.amounts).all():
            self.best.consider(in_order(self.proposers, (each.schedules for each in cheapest)))


def question_for(
    best: Best,
    pricers: Pricers,
    prices: Vector,
    tariffs: Mapping[int, Sequence[Tariff] | None],
    clock: Clock,
    solver_seconds: float,
) -> Question:
    blocks = sum(len(proposer.items) > 1 for proposer in pricers.proposers)
    slack = SHARE_FOR_BLOCKS * best.gap * float(best.result.bound) / max(1, blocks)
    return Question(prices, tariffs, SHARE_OF_GAP * best.gap, slack, clock.deadline, solver_seconds)
