"""Better prices for thousands of rows at once, judged by the proposals that are known.

A linear program would put a delivery's whole cost on one product, and then on the next, for hundreds of rounds. Here
each "cheapest" is softened into a weighted mean, which makes the bound a smooth function of the prices. That is climbed
by L-BFGS, with a charge for straying from the best prices so far. No proof rests on the result.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.special import expit

from optimizer.engines.dp.limits import Vector
from optimizer.engines.dp.pool import Pool
from optimizer.time_budget import Clock

MAX_ITERATIONS = 120
# As a share of a line's value, the usual price of a row of the terms.
USUAL_RATE = 0.03
# Keeps a scale above 0.
LEAST_SCALE = 1e-6


class Scales(NamedTuple):
    # By row: a usual price, and the money that such a price moves.
    price: Vector
    money: Vector
    # By block and by variable, the difference in cost that is felt as large.
    blocks: Vector
    variables: Vector


class Softened(NamedTuple):
    prices: Vector
    # The weight of each proposal, and the value of each variable.
    weights: Vector
    variables: Vector


def scales_of(pool: Pool, plan: Vector, usual_limit_prices: Vector) -> Scales:
    """`plan` has the positions of a likely proposal of each block."""
    table = pool.table
    terms = slice(0, table.first_link)
    own = abs(table.own)[terms]
    rates = USUAL_RATE * np.concatenate([usual_limit_prices, np.ones(table.first_link - table.first_term)])
    totals = np.maximum(abs(pool.used[plan].sum(axis=0)), abs(table.limits))[terms]
    largest = own.max(axis=1).toarray().ravel() if own.shape[1] else 0
    # A variable's coefficient can be the most that could ever be bought, which says little of what is bought.
    sizes = np.where(totals > 0, np.clip(largest, totals, 3 * totals), largest)
    has_own_cost = table.is_binary & (table.costs > 0)
    variables = np.where(has_own_cost, table.costs, np.maximum(abs(table.costs), own.T @ rates)).clip(LEAST_SCALE)
    shares = table.shared_out(variables)
    price = np.concatenate([rates, shares])
    lines = np.array([sum(len(each.picks) for each in pool.proposals[n].schedules) for n in plan]).clip(1)
    by_line = abs(pool.used[plan]) @ price / lines
    blocks = by_line.clip(LEAST_SCALE + 0.1 * np.median(by_line))
    return Scales(price, np.concatenate([(rates * sizes).clip(LEAST_SCALE), shares]), blocks, 0.1 * variables)


def improved_prices(
    pool: Pool, scales: Scales, centre: Vector, reach: float, softness: float, clock: Clock
) -> Softened:
    """Prices move from `centre` by about `reach` times their usual size."""
    table = pool.table
    used_by_row = pool.used.T.tocsr()
    own_by_column = table.own.T.tocsr()
    costs = pool.costs - np.minimum.reduceat(pool.costs, pool.starts)[pool.blocks]
    soft_blocks = softness * scales.blocks
    soft_variables = softness * scales.variables
    # In these units the charge for straying is the same in every direction.
    unit = scales.price / np.sqrt(scales.money)
    start = centre / unit

    def at(prices: Vector) -> tuple[float, Vector, Vector]:
        priced = costs + pool.used @ prices
        cheapest = np.minimum.reduceat(priced, pool.starts)
        weights = np.exp((cheapest[pool.blocks] - priced) / soft_blocks[pool.blocks])
        sums = np.add.reduceat(weights, pool.starts)
        gains = -(table.costs + own_by_column @ prices) / soft_variables
        of_blocks = cheapest - soft_blocks * np.log(sums)
        of_variables = -soft_variables * np.logaddexp(0, gains)
        value = of_blocks.sum() + of_variables.sum() - prices @ table.limits
        return float(value), weights / sums[pool.blocks], expit(gains)

    def loss(point: Vector) -> tuple[float, Vector]:
        value, weights, variables = at(point * unit)
        slope = (used_by_row @ weights + table.own @ variables - table.limits) * unit
        strayed = point - start
        return float(strayed @ strayed) / (2 * reach) - value, strayed / reach - slope

    def stop_in_time(point: Vector) -> None:
        if not clock.left or clock.should_stop():
            raise StopIteration

    point = start
    if len(start):
        options = {"maxiter": MAX_ITERATIONS, "maxcor": 5, "ftol": 1e-10}
        point = minimize(
            loss, start, jac=True, method="L-BFGS-B", bounds=Bounds(0), callback=stop_in_time, options=options
        ).x
    prices = np.maximum(0, point * unit)
    return Softened(prices, *at(prices)[1:])
