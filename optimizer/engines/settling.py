"""From the lines of a whole part to its exact result. Whatever engine chose the lines, every rule is applied here."""

from collections.abc import Iterator, Sequence
from typing import Any

from optimizer.engines.stock_use import schedule
from optimizer.money import ZERO, exact
from optimizer.parts import Part, PartResult, Pick, Schedule
from optimizer.rules.base import Rule
from optimizer.rules.registry import rules_of
from optimizer.rules.substitutes import Taken, exchanges


@exact
def settle(
    part: Part, picks: Sequence[Sequence[Pick]], short: Sequence[Sequence[int]] = (), taken: Taken | None = None
) -> PartResult | None:
    """None if the lines break a rule. The result's bound is 0.

    `short` is the solver's use of stock, which matters only where space is scarce or stock expires. `taken` are its
    substitutions.
    """
    rules = rules_of(part)
    for schedules in _ways_to_use_stock(part, picks, short, taken or {}):
        if any(min(each.closing) < 0 for each in schedules) or not keeps_rules(part, rules, schedules):
            continue
        own_costs = sum((each.objective for each in schedules), ZERO)
        shared_costs = sum((rule.cost(part, schedules) for rule in rules), ZERO)
        return PartResult(own_costs + shared_costs, ZERO, schedules)
    return None


def keeps_rules(part: Part, rules: Sequence[Rule[Any]], schedules: Sequence[Schedule]) -> bool:
    return all(left >= 0 for rule in rules for left in rule.headroom(part, schedules).values())


def _ways_to_use_stock(
    part: Part, picks: Sequence[Sequence[Pick]], short: Sequence[Sequence[int]], taken: Taken
) -> Iterator[tuple[Schedule, ...]]:
    """The cheapest way first, and last the one that takes the least space."""
    shortages: Sequence[Sequence[int] | None] = short or [None] * len(picks)
    lines = list(zip(part.items, picks, shortages, exchanges(part.items, taken), strict=True))
    # Only a solver knows when it pays to hold back stock that can expire, or that another product draws on.
    yield tuple(
        schedule(item, own, short=units if item.shelf or exchange else None, exchange=exchange)
        for item, own, units, exchange in lines
    )
    if short:
        yield tuple(schedule(item, own, short=units, exchange=exchange) for item, own, units, exchange in lines)
    yield tuple(schedule(item, own, hold_back=False, exchange=exchange) for item, own, _, exchange in lines)


def tightened(part: Part) -> Part:
    """The part with its limits less a solver's tolerance."""
    for rule in rules_of(part):
        part = rule.tightened(part)
    return part
