"""From a blend of proposals to one plan for each product.

A blend splits only a few products between proposals, at most one for each limit. Those are settled one by one, the
one with most at stake first, and the others are blended again around it. The split so moves on to ever smaller
products, and what is left unspent at the end is little.
"""

import math
import random
from collections.abc import Iterable, Sequence

import numpy as np

from optimizer.engines.dp.limits import Limits, Vector
from optimizer.engines.dp.master import Blend, Master
from optimizer.engines.dp.pricing import Block, Proposal
from optimizer.engines.stock_use import schedule
from optimizer.parts import Item, Pick, Schedule
from optimizer.rules.quantities import whole_packs
from optimizer.time_budget import Clock

PROPOSALS_TRIED = 2
# What floating point may add to a sum of money or space.
EXCESS_IGNORED = 1e-12


def dive(master: Master, rng: random.Random, clock: Clock) -> list[tuple[Schedule, ...]] | None:
    """None if there is no blend to start from. When time runs out, all split products are cut to fit at once."""
    if (first := master.solve(clock)) is None:
        return None
    blend = first
    settled = []
    while clock.left and (split := [columns for columns in master.in_use(blend) if len(columns) > 1]):
        columns = max(split, key=lambda columns: _at_stake(master, blend, columns) * rng.uniform(0.3, 1))
        ways = []
        for column in dict.fromkeys([*columns[:PROPOSALS_TRIED], _fitted(master, blend, columns)]):
            master.require(column)
            if after := master.solve(clock):
                ways.append((after, column))
            master.require(column, False)
        if not ways or clock.should_stop():
            break
        blend, column = min(ways, key=lambda way: way[0].cost)
        master.require(column)
        settled.append(column)
    for column in settled:
        master.require(column, False)
    chosen = (columns[0] if len(columns) == 1 else _fitted(master, blend, columns) for columns in master.in_use(blend))
    return [master.columns[column][1].schedules for column in chosen]


def _at_stake(master: Master, blend: Blend, columns: Sequence[int]) -> float:
    first, *others = (master.columns[column][1] for column in columns)
    return max(abs(other.cost - first.cost) + float(blend.prices @ abs(other.used - first.used)) for other in others)


def _fitted(master: Master, blend: Blend, columns: Sequence[int]) -> int:
    """The column of the cheapest of a product's proposals, once each is cut to what the blend gives the product."""
    index = master.columns[columns[0]][0]
    proposer = master.proposers[index]
    proposals = [master.columns[column][1] for column in columns]
    allowed = blend.weights[list(columns)] @ [proposal.used for proposal in proposals]
    cut = (_block_cut_to_fit(proposer, each, allowed) for each in proposals)
    return master.column_of(index, min(map(proposer.add, cut), key=lambda proposal: proposal.cost_at(blend.prices)))


def _block_cut_to_fit(proposer: Block, proposal: Proposal, allowed: Vector) -> tuple[Schedule, ...]:
    """Each item gives up its share of what is too much. Substitutions go, since they may rest on what is cut."""
    limits = proposer.limits
    picks = []
    for item, plan in zip(proposer.items, proposal.schedules, strict=True):
        own = allowed
        if len(proposer.items) > 1:
            own = allowed * limits.used_by(item, plan) / np.maximum(proposal.used, 1e-12)
        picks.append(cut_to_fit(item, plan.picks, limits, own).picks)
    return proposer.planned(picks)


def cut_to_fit(item: Item, picks: Iterable[Pick], limits: Limits, allowed: Vector) -> Schedule:
    """Take packs from the dearest lines where a budget or cap is passed, and from the latest where stock is high."""
    lines = {(pick.slot, pick.choice): pick.quantity for pick in picks}
    allowed = allowed * (1 + EXCESS_IGNORED)

    def planned() -> Schedule:
        return schedule(item, (Pick(*line, units) for line, units in lines.items()), hold_back=False)

    def cut(line: tuple[int, int], units: float) -> int:
        slot = item.slots[line[0]]
        before = lines[line]
        left = before - whole_packs(math.ceil(units), slot.pack, up=True)
        lines[line] = left if left >= slot.choices[line[1]].least else 0
        return before - lines[line]

    over = limits.used_by(item, planned()) - allowed
    for line in sorted(lines, key=lambda line: -item.slots[line[0]].choices[line[1]].unit_cost):
        slot = item.slots[line[0]]
        by_row = {
            limits.budget_rows.get(slot.period): float(slot.choices[line[1]].unit_spend),
            limits.share_rows.get((item.product, slot.supplier)): 1.0,
        }
        rates = {row: rate for row, rate in by_row.items() if row is not None and rate}
        if (too_many := max((over[row] / rate for row, rate in rates.items()), default=0)) > 0:
            units = cut(line, too_many)
            over[list(rates)] -= units * np.array(list(rates.values()))
    for period, row in sorted(limits.storage_rows.items()) if item.volume else ():
        t = item.closing_index(period)
        too_many = planned().closing[t] - allowed[row] / float(item.volume)
        for line in sorted(lines, key=lambda line: -item.slots[line[0]].arrives):
            if too_many > 0 and item.slots[line[0]].arrives <= t + 1:
                too_many -= cut(line, too_many)
    return planned()
