"""Products that suppliers' terms tie: delivery costs, minimum order values, free delivery and contracts.

Each round prices the ties, and lets every product find its best plan alone, which gives a bound. Now and then the
deliveries and orders that the prices favour are fixed, the products are planned for just those, and one plan of each
is chosen so that every tie holds.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from optimizer.engines.dp.best import Best
from optimizer.engines.dp.blended import plan_from_blend
from optimizer.engines.dp.limits import Limits, Vector
from optimizer.engines.dp.pool import Pool
from optimizer.engines.dp.pricing import Proposal, in_order
from optimizer.engines.dp.pricing_pool import Pricers
from optimizer.engines.dp.relaxation import ROUNDING
from optimizer.engines.dp.selection import selected
from optimizer.engines.dp.smoothing import Softened, improved_prices, scales_of
from optimizer.engines.dp.tie_table import TieTable
from optimizer.engines.dp.together import ROUNDS_ALLOWED_FOR, question_for
from optimizer.parts import Schedule
from optimizer.rules.shared import Layout
from optimizer.time_budget import Clock

FIRST_REACH = 4.0
LONGER, SHORTER = 1.3, 0.6
FIRST_SOFTNESS = 0.5
SOFTER = 0.8
LEAST_SOFTNESS = 0.03
# Rounds of pricing between two attempts at a plan.
FIRST_ROUNDS = 2
ROUNDS_PER_PLAN = 5
MOST_ROUNDS_PER_PLAN = 12
# Finding better prices may take as long as a round of pricing, and at least this long.
LEAST_ROUND_SECONDS = 0.2
PROPOSALS_TO_CHOOSE_FROM = 4
# A variable that the prices put this near to 0 or 1 is fixed there.
SURE = 0.1
# Of the time that is left.
FOR_BOUND = 0.55
FOR_SELECTING = 0.2
# It stops once this many attempts in a row have closed less than a twentieth of the gap.
PATIENCE = 2
PROGRESS = 0.95


class TermsSearch:
    def __init__(self, best: Best, limits: Limits, pricers: Pricers, layouts: Mapping[str, Layout]) -> None:
        self.best = best
        self.pricers = pricers
        self.proposers = pricers.proposers
        self.table = TieTable(best.part, limits, layouts)
        self.pool = Pool(self.table, self.proposers)
        self.bound = -math.inf
        self.prices = np.zeros(len(self.table.limits))
        self.reach = FIRST_REACH
        self.softness = FIRST_SOFTNESS

    def run(self, limit_prices: Vector, usual_limit_prices: Vector, clock: Clock) -> None:
        """Until the plan is within its gap, or this method gets no further. Raises `TimeoutError` if time runs out."""
        best, table = self.best, self.table
        started = clock.left
        of_terms = np.zeros(table.first_link - table.first_term)
        self._price(np.concatenate([limit_prices, of_terms, table.shared_out(table.costs)]), clock)
        self.round_seconds = max(LEAST_ROUND_SECONDS, started - clock.left)
        cheapest = self.pool.cheapest(self.prices)
        self._consider(cheapest)
        self.scales = scales_of(self.pool, cheapest, usual_limit_prices)
        fruitless = 0
        # Where only deliveries tie the products, a plan is quick to make, and an early one is mostly good.
        rounds = MOST_ROUNDS_PER_PLAN if table.first_link else FIRST_ROUNDS
        while not best.is_proven and fruitless < PATIENCE:
            before = best.open_gap
            self._improve_bound(rounds, clock.within(FOR_BOUND * clock.left), clock)
            if not best.is_proven:
                self._make_a_plan(clock)
            fruitless = 0 if best.open_gap < PROGRESS * before else fruitless + 1
            rounds = ROUNDS_PER_PLAN

    def _improve_bound(self, rounds: int, share: Clock, clock: Clock) -> None:
        """No round starts once the `share` of the time is up, but one that has started may go on to the end."""
        for _ in range(rounds):
            is_better = self._price(self._softened(clock).prices, clock)
            self.reach *= LONGER if is_better else SHORTER
            self.softness = max(LEAST_SOFTNESS, SOFTER * self.softness)
            if self.best.is_proven or not share.left:
                return

    def _softened(self, clock: Clock) -> Softened:
        brief = clock.within(self.round_seconds)
        return improved_prices(self.pool, self.scales, self.prices, self.reach, self.softness, brief)

    def _ask(self, prices: Vector, clock: Clock) -> float:
        """Gives the sum of the blocks' bounds."""
        tariffs = self.table.tariffs(prices)
        asked = {number: [tariffs[place] for place in block.places] for number, block in enumerate(self.proposers)}
        limit_prices = prices[: self.table.first_term]
        question = question_for(self.best, self.pricers, limit_prices, asked, clock, clock.left / ROUNDS_ALLOWED_FOR**2)
        answers = self.pricers.ask(question, clock)
        self.pool.take_new_proposals()
        return math.fsum(answer.bound for answer in answers.values())

    def _price(self, prices: Vector, clock: Clock) -> bool:
        """Whether these prices give a better bound than any before."""
        table = self.table
        costs = self._ask(prices, clock)
        of_variables = np.minimum(0, table.costs + table.own.T @ prices)
        size = abs(costs) + math.fsum(abs(table.own).T @ prices) + math.fsum(prices * abs(table.limits))
        bound = costs + math.fsum(of_variables) - math.fsum(prices * table.limits) - 10 * ROUNDING * size
        if bound <= self.bound:
            return False
        self.bound, self.prices = bound, prices
        self.best.prove(bound)
        return True

    def _consider(self, columns: Vector) -> None:
        self.best.consider(in_order(self.proposers, (self.pool.proposals[n].schedules for n in columns)))

    def _make_a_plan(self, clock: Clock) -> None:
        table, pool = self.table, self.pool
        softened = self._softened(clock)
        in_use = table.gates_in_use(pool.used.T @ softened.weights)
        leanings = table.leanings(softened.variables, in_use)
        settings = self._blend(softened.weights, leanings, clock) if table.first_link else None
        if self.best.is_proven:
            return
        is_closed = table.closed_links(table.rounded(leanings) if settings is None else settings)
        prices = softened.prices.copy()
        prices[table.first_link :] = 0
        self._ask(np.where(is_closed, np.inf, prices), clock)
        allowed = pool.used @ is_closed == 0
        self._consider(pool.cheapest(prices, allowed))
        if not self.best.is_proven:
            self._select(
                [pool.proposals[n] for n in pool.cheapest(prices, allowed, PROPOSALS_TO_CHOOSE_FROM)], in_use, clock
            )

    def _blend(self, weights: Vector, leanings: Vector, clock: Clock) -> Vector | None:
        """Gives the values that the variables have in the plan, if one is found."""
        pool, keys = self.pool, self.table.keys
        plans: list[list[Schedule]] = [[] for _ in self.best.part.items]
        for column in np.argsort(-weights, kind="stable"):
            places = self.proposers[pool.blocks[column]].places
            for place, plan in zip(places, pool.proposals[column].schedules, strict=True):
                plans[place].append(plan)
        found = plan_from_blend(self.best.part, plans, dict(zip(keys, leanings, strict=True)), clock)
        if found is None:
            return None
        self.best.consider(found[0])
        return np.array([found[1].get(key, 0.0) for key in keys])

    def _select(self, likely: Sequence[Proposal], in_use: Vector, clock: Clock) -> None:
        """Choose among the best plan so far, the `likely` proposals, and the cheapest at the best prices."""
        table, pool = self.table, self.pool
        schedules = self.best.result.schedules
        start = pool.positions([block.add([schedules[place] for place in block.places]) for block in self.proposers])
        within = pool.positions(likely)
        columns = np.unique(np.concatenate([start, within, pool.cheapest(self.prices, None, PROPOSALS_TO_CHOOSE_FROM)]))
        sure = np.full(len(table.costs), np.nan)
        used_now = table.gates_in_use(pool.used[start].sum(axis=0))
        for gate, share, now in zip(table.gates, in_use, used_now, strict=True):
            if len(gate) == 1 and share > 1 - SURE and (now or table.costs[gate[0]] > 0):
                sure[gate[0]] = 1
        seconds = min(FOR_SELECTING * clock.left, max(1.0, 5 * self.round_seconds))
        chosen = selected(pool, columns, sure, start, (1 - PROGRESS) * self.best.open_gap, clock.within(seconds))
        if chosen is not None:
            self._consider(chosen)
