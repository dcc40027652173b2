"""A good plan from a large model, by rounding a linear program step by step. It proves nothing.

First the lines are settled, and then their packs. After each step the program is solved again, so that what is still
free makes up for what was rounded.
"""

import math
from collections.abc import Mapping

import numpy as np

from optimizer.engines.milp.formulation import Model
from optimizer.engines.milp.lean import LeanProgram, Numbers
from optimizer.engines.milp.switches import Switches
from optimizer.time_budget import Clock

WHOLE_ENOUGH = 1e-6
# How often a new line's fixed cost is spread again over the quantity that it got, which weeds out the small ones.
SPREADINGS = 5
# The share of the fractions that a step rounds, the clearest first.
SHARE_PER_STEP = 0.5
# Of the time that is left.
FOR_SWITCHES = 0.6


def rounded(model: Model, usual: Mapping[str, float], switches: Switches, clock: Clock) -> dict[str, float] | None:
    """The values of the model's variables, or None if the rounding gets stuck. Raises `TimeoutError` in time.

    By the name of a line's `packs`, `usual` has the packs over which its fixed cost is spread at first. The fixed cost
    of a line that is not named counts as paid.
    """
    slots = [lines for product in model.items for lines in product.slots]
    lines = [line for own in slots for line in own]
    program = LeanProgram(model.program, {line.placed.name for line in lines}, set(switches.names), clock)
    columns = np.array([program.column[line.packs.name] for line in lines], dtype=np.int64)
    least = np.array([line.choice.least // line.slot.pack for line in lines])
    fixed_costs = np.array([float(line.choice.fixed_cost) * (line.packs.name in usual) for line in lines])
    spread_over = np.array([usual.get(line.packs.name, 1.0) for line in lines])
    # The prices of one offer exclude each other.
    offers = np.array([2 * n + (line.choice.kind == "regular") for n, own in enumerate(slots) for line in own], int)

    # How the stock is used follows from these, so nothing else needs rounding.
    conditions = [each for product in model.items for each in product.conditions]
    taken = [each for product in model.items for own in product.taken.values() for each in own]
    whole = [np.array([program.column[each.name] for each in own], dtype=np.int64) for own in (conditions, taken)]
    whole.append(columns)
    all_fixed_costs = np.array([float(line.choice.fixed_cost) for line in lines])

    def cost_of(values: Numbers) -> tuple[int, float]:
        missed, cost = program.cost_of(values)
        return missed, cost + float(all_fixed_costs @ (values[columns] > WHOLE_ENOUGH))

    program.charge(columns, fixed_costs / spread_over)
    switches.search(program, columns, cost_of, clock.within(FOR_SWITCHES * clock.left))
    for _ in range(SPREADINGS):
        program.charge(columns, fixed_costs / spread_over)
        if (values := program.solve()) is None:
            return None
        packs = values[columns]
        spread_over = np.where(packs > WHOLE_ENOUGH, np.maximum(packs, least), spread_over)
    # From here on a line that is in use has paid its fixed cost, and another one would bear it on its least quantity.
    program.charge(columns, np.where(packs > WHOLE_ENOUGH, 0, fixed_costs / least))
    program.forbid_missing()
    values = program.solve()

    while values is not None:
        packs = values[columns]
        is_second = _is_second_price(packs, offers)
        unsettled = np.flatnonzero((packs > WHOLE_ENOUGH) & ((packs < least - WHOLE_ENOUGH) | is_second))
        if len(unsettled):
            leaning = np.where(is_second, -1, packs / least - 0.5)[unsettled]
            values = _step(program, columns[unsettled], leaning, 0 * leaning, least[unsettled], np.inf + 0 * leaning)
            continue
        below = np.floor(values + WHOLE_ENOUGH)
        is_split = values - below > WHOLE_ENOUGH
        split = next((own[is_split[own]] for own in whole if is_split[own].any()), np.zeros(0, dtype=np.int64))
        if not len(split):
            found = dict(zip(program.column, values.tolist(), strict=False))
            return found | {line.placed.name: found[line.packs.name] for line in lines}
        # Packs are rounded up wherever the limits allow, since that neither leaves a shortage nor misses a minimum.
        split = split[np.argsort(below[split] - values[split], kind="stable")][: math.ceil(SHARE_PER_STEP * len(split))]
        above = below[split] + 1
        values = _step(program, split, np.where(program.can_reach(split, above), 1.0, -0.5), below[split], above, above)
    return None


def _is_second_price(packs: Numbers, offers: Numbers) -> Numbers:
    """Whether another line of the same offer has more."""
    order = np.lexsort((-packs, offers))
    is_second = np.zeros(len(packs), dtype=bool)
    is_second[order[1:]] = offers[order[1:]] == offers[order[:-1]]
    return is_second


def _step(
    program: LeanProgram, columns: Numbers, leaning: Numbers, below: Numbers, above: Numbers, top: Numbers
) -> Numbers | None:
    """Each column must go down to `below`, or up to between `above` and `top`. It goes the way that it leans.

    If they cannot do so together, those that lean most do. If not even the first can, it goes the other way.
    """

    def narrowed(chosen: Numbers, up: Numbers) -> Numbers | None:
        return program.narrowed(
            columns[chosen], np.where(up, above[chosen], 0), np.where(up, top[chosen], below[chosen])
        )

    order = np.argsort(-abs(leaning), kind="stable")
    count = len(order)
    while count:
        if (found := narrowed(order[:count], leaning[order[:count]] >= 0)) is not None:
            return found
        count //= 2
    return narrowed(order[:1], leaning[order[:1]] < 0)
