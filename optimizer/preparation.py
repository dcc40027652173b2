"""Turn a problem and its options into parts that nothing ties to each other."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import accumulate

from scipy.cluster.hierarchy import DisjointSet

from optimizer.commitments import fixed_lines
from optimizer.items import Barred, ItemBuilder
from optimizer.money import ZERO, decimal_text, exact
from optimizer.options import Options, check_options
from optimizer.parts import Item, Part
from optimizer.plan import Line, Pin
from optimizer.problem import Problem
from optimizer.scheduling import use_at_once

Limits = dict[int, Decimal]


@dataclass(frozen=True)
class Prepared:
    problem: Problem
    options: Options
    parts: tuple[Part, ...]
    # Commitments and pinned lines, and what they cost in deliveries, which belongs to no one part.
    placed: tuple[Line, ...]
    delivery_cost: Decimal
    cut: tuple[Line, ...]
    pins: tuple[Pin, ...]
    barred: Mapping[str, Sequence[Barred]]
    notes: tuple[str, ...]

    @cached_property
    def delayed_by_product(self) -> Mapping[str, Sequence[Line]]:
        return _by_product(line for line in self.placed if line.delay)

    @cached_property
    def cut_by_product(self) -> Mapping[str, Sequence[Line]]:
        return _by_product(self.cut)


def _by_product(lines: Iterable[Line]) -> dict[str, list[Line]]:
    grouped = defaultdict(list)
    for line in lines:
        grouped[line.product].append(line)
    return grouped


@exact
def prepare(problem: Problem, options: Options, *, split: bool = True) -> Prepared:
    """The same input always gives the same parts, in the same order."""
    check_options(problem, options)
    fixed = fixed_lines(problem, options)
    builder = ItemBuilder(problem, options, fixed)
    items = [builder.item(code) for code in problem.products]
    placed = tuple(line for lines in fixed.kept.values() for line in lines)
    notes = fixed.notes + [
        f"What is placed or pinned of {pair} is already above its share cap, so no more is ordered. "
        "Raise the cap if that is meant."
        for pair in builder.over_share
    ]
    budget, storage = _budget(problem, placed, items, notes), _storage(problem, items, notes)
    groups = _groups(items, budget, storage) if split else [items]
    return Prepared(
        problem=problem,
        options=options,
        parts=tuple(_part(group, budget, storage) for group in groups),
        placed=placed,
        delivery_cost=sum((problem.suppliers[supplier].delivery_cost for supplier, _ in builder.delivering), ZERO),
        cut=tuple(fixed.cut),
        pins=tuple(fixed.pins),
        barred=builder.barred,
        notes=tuple(notes),
    )


def _budget(problem: Problem, placed: Sequence[Line], items: Sequence[Item], notes: list[str]) -> Limits:
    """What commitments leave, in the periods in which new lines could use it up."""
    spent: Limits = defaultdict(Decimal)
    for line in placed:
        offer = problem.offer(line.product, line.supplier, line.period)
        spent[line.period] += line.quantity * (line.unit_price + (offer.transport_cost if offer else ZERO))
    notes += _raised("budget", "Commitments and pins cost", problem.budget, spent)
    most: Limits = defaultdict(Decimal)
    for slot in (slot for item in items for slot in item.slots if slot.period in problem.budget):
        most[slot.period] += sum(choice.most * choice.unit_spend for choice in slot.choices)
    left = {period: max(ZERO, budget - spent[period]) for period, budget in problem.budget.items()}
    return {period: money for period, money in left.items() if most[period] > money}


def _storage(problem: Problem, items: Sequence[Item], notes: list[str]) -> Limits:
    """The space there is, in the periods in which stock could fill it."""
    least: Limits = defaultdict(Decimal)
    most: Limits = defaultdict(Decimal)
    for item in items if problem.storage else ():
        arrivals = list(item.incoming)
        for slot in item.slots:
            arrivals[slot.arrives - 1] += sum(choice.most for choice in slot.choices)
        closing, _ = use_at_once(item.required, item.incoming)
        for period, (low, high) in enumerate(zip(closing, accumulate(arrivals), strict=True), 1):
            least[period] += item.volume * low
            most[period] += item.volume * high
    notes += _raised("storage", "Opening stock, commitments and pins fill", problem.storage, least)
    space = {period: max(storage, least[period]) for period, storage in problem.storage.items()}
    return {period: storage for period, storage in space.items() if most[period] > storage}


def _raised(name: str, subject: str, limits: Mapping[int, Decimal], needed: Limits) -> Iterator[str]:
    over = [
        f"{period} ({decimal_text(needed[period])})" for period in sorted(limits) if needed[period] > limits[period]
    ]
    if over:
        yield (
            f"{subject} more than the {name} in period {', '.join(over)}, so the limit was raised to that. "
            f"Raise the {name}, or reduce the orders."
        )


def _ties(item: Item, budget: Limits, storage: Limits) -> Iterator[Hashable]:
    """What this product competes for, or can share, with others."""
    if storage and item.volume:
        yield "storage"
    for slot in item.slots:
        if slot.period in budget and any(choice.unit_spend for choice in slot.choices):
            yield "budget", slot.period
        if slot.delivery_cost:
            yield "delivery", slot.supplier, slot.period


def _groups(items: Sequence[Item], budget: Limits, storage: Limits) -> list[list[Item]]:
    joined = DisjointSet(range(len(items)))
    first_with: dict[Hashable, int] = {}
    for index, item in enumerate(items):
        for tie in _ties(item, budget, storage):
            joined.merge(first_with.setdefault(tie, index), index)
    groups = defaultdict(list)
    for index, item in enumerate(items):
        groups[joined[index]].append(item)
    return list(groups.values())


def _part(items: Sequence[Item], budget: Limits, storage: Limits) -> Part:
    ties = {tie for item in items for tie in _ties(item, budget, storage)}
    own_budget = {period: money for period, money in budget.items() if ("budget", period) in ties}
    return Part(tuple(items), own_budget, storage if "storage" in ties else {})
