"""A first guess at the prices of the limits: the duals of a rough linear model of the whole part."""

import math
from collections.abc import Iterator

import numpy as np

from optimizer.engines.dp.limits import Limits, Vector
from optimizer.engines.dp.linear import LinearProgram, Variable
from optimizer.parts import Item, Part
from optimizer.time_budget import Clock


def first_prices(part: Part, limits: Limits, clock: Clock) -> Vector:
    """All 0 if time is too short. Any prices give a true bound; good ones only give it sooner."""
    balances = [need - have for item in part.items for need, have in zip(item.leaving, item.incoming, strict=True)]
    program = LinearProgram([-math.inf] * len(limits) + balances, [*limits.amounts, *balances])
    variables: list[Variable] = []
    first_row = len(limits)
    for item in part.items:
        variables += _variables(item, limits, first_row)
        first_row += len(item.required)
    program.add(variables)
    solution = program.solve(clock, may_take_long=True)
    return np.maximum(0, -np.array(solution.row_dual[: len(limits)])) if solution else np.zeros(len(limits))


def _variables(item: Item, limits: Limits, first_row: int) -> Iterator[Variable]:
    """Each offer at its best rates, with its fixed costs spread over all that it can deliver."""
    storage_rows = {item.closing_index(period): row for period, row in limits.storage_rows.items()}
    for t, (units, penalty) in enumerate(zip(item.required, item.shortage_penalty, strict=True)):
        yield float(penalty), units, [first_row + t], [1.0]
        entries = {first_row + t: -1.0}
        if t + 1 < len(item.required):
            entries[first_row + t + 1] = 1.0
        if t in storage_rows and item.volume:
            entries[storage_rows[t]] = float(item.volume)
        yield float(item.holding_cost[t]), math.inf, list(entries), list(entries.values())
        if item.target and item.target[t]:
            saving = item.below_target_penalty[t] - item.holding_cost[t]
            yield -float(saving), item.target[t], list(entries), list(entries.values())
    for slot in item.slots:
        room = slot.room
        for kind in ("regular", "emergency"):
            if (choices := [choice for choice in slot.choices if choice.kind == kind]) and room:
                best = min(choices, key=lambda choice: choice.unit_price)
                most = min(room, max(choice.most for choice in choices))
                room -= most
                entries = {first_row + slot.arrives - 1: 1.0}
                if (row := limits.share_rows.get((item.product, slot.supplier))) is not None:
                    entries[row] = 1.0
                if slot.period in limits.budget_rows:
                    entries[limits.budget_rows[slot.period]] = float(best.unit_spend)
                cost = float(best.unit_cost) + float(best.fixed_cost + slot.delivery_cost) / most
                yield cost, most, list(entries), list(entries.values())
