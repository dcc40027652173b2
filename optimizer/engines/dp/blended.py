"""One plan from a blend of proposals: the lines that they use, with quantities chosen anew so that every tie holds."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from optimizer.engines.dp.block_solver import in_terms_of
from optimizer.engines.milp.formulation import Model
from optimizer.engines.milp.rounding import rounded
from optimizer.engines.milp.switches import Leanings, Switches
from optimizer.engines.settling import tightened
from optimizer.engines.stock_use import schedule
from optimizer.parts import Item, Part, Schedule
from optimizer.rules.substitutes import exchanges
from optimizer.time_budget import Clock

# A slot and a choice.
Place = tuple[int, int]


def plan_from_blend(
    part: Part, plans: Sequence[Sequence[Schedule]], leanings: Leanings, clock: Clock
) -> tuple[list[Schedule], Leanings] | None:
    """`plans` has some plans for each product, the likeliest first. Raises `TimeoutError` if time runs out.

    `leanings` has the value that the blend gives each variable of the suppliers' terms. Those of the plan that
    is found are given back beside it.
    """
    quantities = [_quantities(own) for own in plans]
    narrow = tightened(replace(part, items=tuple(map(_with_only, part.items, quantities))))
    model = Model(narrow, clock.check, for_proof=False)
    usual = {}
    for variables, units, own in zip(model.items, quantities, plans, strict=True):
        likeliest = {(pick.slot, pick.choice) for pick in own[0].picks}
        for line, place in zip(variables.lines, sorted(units), strict=True):
            if place not in likeliest:
                usual[line.packs.name] = units[place] / line.slot.pack
    switches = Switches(narrow, model, leanings)
    if (values := rounded(model, usual, switches, clock)) is None:
        return None
    moved = exchanges(part.items, {each.item.product: each.substitutions(values) for each in model.items})
    found = []
    for item, variables, exchange in zip(part.items, model.items, moved, strict=True):
        picks = [in_terms_of(item, variables.item, pick) for pick in variables.picks(values)]
        found.append(schedule(item, picks, short=variables.shortages(values), exchange=exchange))
    return found, {key: values[name] for key, name in zip(switches.keys, switches.names, strict=True)}


def _quantities(plans: Iterable[Schedule]) -> dict[Place, float]:
    """Each line's mean quantity in the plans that have it."""
    quantities = defaultdict(list)
    for plan in plans:
        for pick in plan.picks:
            quantities[pick.slot, pick.choice].append(pick.quantity)
    return {place: sum(units) / len(units) for place, units in quantities.items()}


def _with_only(item: Item, places: Collection[Place]) -> Item:
    slots = []
    for number, slot in enumerate(item.slots):
        if kept := tuple(choice for position, choice in enumerate(slot.choices) if (number, position) in places):
            slots.append(replace(slot, choices=kept))
    return replace(item, slots=tuple(slots))
