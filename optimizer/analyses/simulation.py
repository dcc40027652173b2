"""Play a plan against many draws of demand and outages at once, period by period, with no knowledge of the future.

Costs are counted as departures from the plan, so that a draw in which nothing departs costs exactly what the plan does.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optimizer.analyses.batches import Array as Array
from optimizer.analyses.batches import serve
from optimizer.analyses.planned_product import Backup, PlannedProduct
from optimizer.errors import Cancelled
from optimizer.plan import Plan
from optimizer.prepare.bundles import by_product
from optimizer.prepare.scenarios import ROUNDING_SLACK
from optimizer.problem import Problem

# Products times draws that are played together, which bounds the memory.
CELLS_AT_ONCE = 1_000_000
BY_DRAW = ("extra_cost", "used", "short", "emergency_spend", "extra_spend")


class Draws(NamedTuple):
    size: int
    seed: int
    outage_factor: float
    outage_periods: int
    # Whether use is rounded up as a running total rather than by period, as the case's safety stock is.
    rounds_total: bool


@dataclass
class Played:
    """By draw, but for `stock_outs`, which counts by product the draws in which it is ever short."""

    extra_cost: Array
    used: Array
    short: Array
    emergency_spend: Array
    stock_outs: Counter[str]
    # The part of `extra_cost` that is paid for orders.
    extra_spend: Array = field(default_factory=lambda: np.zeros(0))


def play(
    problem: Problem, plan: Plan, draws: Draws, *, emergency: bool, should_stop: Callable[[], bool] = lambda: False
) -> Played:
    """The same `draws` give the same demand and outages, whatever the plan."""
    orders = by_product(plan.orders)
    levels = defaultdict(list)
    for level in plan.stock:
        levels[level.product].append(level)
    products = [
        PlannedProduct(problem, code, orders[code], levels[code], emergency, plan.substitutions)
        for code in problem.products
    ]
    size = max(1, CELLS_AT_ONCE // max(len(products), len(problem.suppliers) * problem.periods))
    games = []
    for number, first in enumerate(range(0, draws.size, size)):
        game = _Game(problem, plan, draws._replace(size=min(size, draws.size - first)), number)
        game.run(products, should_stop)
        games.append(game)
    joined = {name: np.concatenate([getattr(game.played, name) for game in games]) for name in BY_DRAW}
    return Played(**joined, stock_outs=sum((game.played.stock_outs for game in games), Counter()))


class _State:
    """One product, by draw."""

    def __init__(self, product: PlannedProduct, count: int) -> None:
        self.batches = {end: np.full(count, float(units)) for end, units in product.opening.items()}
        self.drawn = np.zeros(count)
        self.was_short = np.zeros(count, dtype=bool)
        # By the period of arrival, the emergency lines on their way, with their units.
        self.coming: dict[int, list[tuple[Backup, Array]]] = defaultdict(list)
        self.supplied: dict[str, Array | float] = defaultdict(float, product.supplied)


class _Game:
    def __init__(self, problem: Problem, plan: Plan, draws: Draws, number: int) -> None:
        self.problem = problem
        self.draws = draws
        self.rng = np.random.default_rng([draws.seed, number])
        self.played = Played(**{name: np.zeros(draws.size) for name in BY_DRAW}, stock_outs=Counter())
        # By supplier, then by period and draw.
        self.is_up = {code: self._not_out(float(each.risk)) for code, each in problem.suppliers.items()}
        self.planned_deliveries = {(line.supplier, line.period - 1) for line in plan.orders}
        self.budget = {t - 1: np.full(draws.size, float(money)) for t, money in problem.budget.items()}
        for line in (line for line in plan.orders if line.period in problem.budget):
            offer = problem.offer(line.product, line.supplier, line.period)
            self.budget[line.period - 1] -= float(
                line.quantity * (line.unit_price + (offer.transport_cost if offer else 0))
            )
        self.delivers: dict[str, NDArray[np.bool_]] = {}

    def _not_out(self, risk: float) -> NDArray[np.bool_]:
        starts = self.rng.random((self.problem.periods, self.draws.size)) < risk * self.draws.outage_factor
        started = np.cumsum(starts.astype(np.int64), axis=0)
        started[self.draws.outage_periods :] -= started[: -self.draws.outage_periods].copy()
        return np.asarray(started == 0)

    def run(self, products: list[PlannedProduct], should_stop: Callable[[], bool]) -> None:
        states = [_State(product, self.draws.size) for product in products]
        for t in range(self.problem.first_period - 1, self.problem.periods):
            if should_stop():
                raise Cancelled
            self._free_budget(products, t)
            self.delivers = {code: self.is_up[code][t].copy() for code, due in self.planned_deliveries if due == t}
            # Where a budget is short, the dearest shortages are seen to first.
            for product, state in sorted(
                zip(products, states, strict=True), key=lambda pair: -pair[0].terms.demand[t].shortage_penalty
            ):
                self._period(product, state, t)
            for code, delivers in sorted(self.delivers.items()):
                planned = float((code, t) in self.planned_deliveries)
                self._spend(float(self.problem.suppliers[code].delivery_cost) * (delivers - planned))
        self.played.stock_outs.update(
            {each.code: int(state.was_short.sum()) for each, state in zip(products, states, strict=True)}
        )
        self.is_up.clear()

    def _spend(self, extra: Array) -> None:
        self.played.extra_spend += extra
        self.played.extra_cost += extra

    def _free_budget(self, products: list[PlannedProduct], t: int) -> None:
        """What a supplier fails to deliver is not paid for."""
        if not self.budget:
            return
        for product in products:
            for line in product.due[t]:
                if line.paid_in in self.budget:
                    self.budget[line.paid_in] += line.spend * ~self.is_up[line.supplier][t]

    def _draw(self, mean: float, sd: float) -> Array:
        """Under `buffer`, use has the distribution that the targets were made for."""
        if self.problem.safety_stock == "buffer" and mean and sd:
            return self.rng.gamma((mean / sd) ** 2, sd**2 / mean, self.draws.size)
        return np.maximum(0, mean + sd * self.rng.standard_normal(self.draws.size))

    def _period(self, product: PlannedProduct, state: _State, t: int) -> None:
        demand = product.terms.demand[t]
        level = product.levels[t]
        played = self.played
        drawn = self._draw(*product.use(t))
        use = self._whole(state.drawn, drawn)
        state.drawn = state.drawn + drawn
        arrivals = []
        for line in product.due[t]:
            is_up = self.is_up[line.supplier][t]
            arrivals.append((line.day, line.units * is_up))
            self._spend(-line.cost * ~is_up)
            if product.share_cap < math.inf:
                state.supplied[line.supplier] = state.supplied[line.supplier] - line.units * ~is_up
        for due, backups in sorted(product.backups.get(t, {}).items()):
            self._order(product, state, t, due, backups, self._foreseen_shortage(product, state, t, due, use))
        for backup, ordered in state.coming.pop(t, ()):
            arrived = ordered * self.is_up[backup.supplier][t]
            arrivals.append((backup.day, arrived))
            self._spend(arrived * backup.unit_cost + (arrived > 0) * backup.order_cost)
            played.emergency_spend += arrived * backup.price
            self.delivers[backup.supplier] = self.delivers.get(backup.supplier, False) | (arrived > 0)
        state.batches, closing, short, expired = serve(product, t, state.batches, use, arrivals)
        state.was_short |= short > 0
        played.used += use
        played.short += short
        played.extra_cost += float(demand.holding_cost) * (closing - level.closing)
        played.extra_cost += float(product.terms.disposal_cost) * (expired - level.expired)
        played.extra_cost += float(demand.shortage_penalty) * (short - level.short)
        if level.target:
            more_below = np.maximum(0, level.target - closing) - max(0, level.target - level.closing)
            played.extra_cost += product.below_target_penalty(t) * more_below

    def _whole(self, before: Array, drawn: Array | float) -> Array:
        slack = float(ROUNDING_SLACK)
        if self.draws.rounds_total:
            return np.ceil(before + drawn - slack) - np.ceil(before - slack)
        return np.ceil(np.zeros_like(before) + drawn - slack)

    def _foreseen_shortage(self, product: PlannedProduct, state: _State, now: int, due: int, use: Array) -> Array:
        """Beyond what the plan accepts, if later use is as expected and whoever is out now stays out."""
        batches = state.batches
        drawn = state.drawn
        for t in range(now, due + 1):
            if t > now:
                mean, _ = product.use(t)
                use = self._whole(drawn, mean)
                drawn = drawn + mean
            arrivals = [(line.day, line.units * self.is_up[line.supplier][now]) for line in product.due[t]]
            arrivals += [(each.day, units * self.is_up[each.supplier][now]) for each, units in state.coming.get(t, ())]
            batches, _, short, _ = serve(product, t, batches, use, arrivals)
        return np.asarray(np.maximum(0, short - product.levels[due].short))

    def _order(
        self, product: PlannedProduct, state: _State, now: int, due: int, backups: list[Backup], missing: Array
    ) -> None:
        """The cheapest first, and only where that costs less than going short."""
        penalty = float(product.terms.demand[due].shortage_penalty)
        later = [one for t in range(now + 1, due + 1) for one in product.backups.get(t, {}).get(due, ())]
        for each in backups:
            # What a cheaper supplier can still deliver when ordered later is left to that one.
            while later and (cheapest := min(later)).unit_cost <= each.unit_cost:
                later.remove(cheapest)
                if cheapest.room >= cheapest.least:
                    missing = np.where(
                        self.is_up[cheapest.supplier][now], np.maximum(0, missing - cheapest.room), missing
                    )
            if not missing.any():
                return
            room = np.minimum(each.room, product.share_cap - state.supplied[each.supplier])
            if due in self.budget and each.unit_cost:
                room = np.minimum(room, self.budget[due] / each.unit_cost)
            wanted = np.maximum(each.least, np.ceil(missing / each.pack) * each.pack)
            units = np.minimum(wanted, np.floor(room / each.pack) * each.pack)
            is_paid: bool | NDArray[np.bool_] = (each.supplier, due) in self.planned_deliveries
            if not is_paid and due == now:
                is_paid = self.delivers.get(each.supplier, False)
            delivery_cost = float(self.problem.suppliers[each.supplier].delivery_cost)
            fixed = each.order_cost + np.where(is_paid, 0.0, delivery_cost)
            pays = units * each.unit_cost + fixed < np.minimum(units, missing) * penalty
            units = units * (pays & (units >= each.least) & self.is_up[each.supplier][now])
            state.coming[due].append((each, units))
            missing = np.maximum(0, missing - units)
            if product.share_cap < math.inf:
                state.supplied[each.supplier] = state.supplied[each.supplier] + units
            if due in self.budget:
                self.budget[due] -= units * each.unit_cost
