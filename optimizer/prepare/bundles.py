"""Some parts of a run with all that solving them needs, and what comes of each. Both travel as plain JSON."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from optimizer.options import Options
from optimizer.parts import UNLIMITED, Group, Part
from optimizer.plan import Line, Pin, Shortage, Stock, Substitution
from optimizer.prepare.items import ItemBuilder
from optimizer.problem import Problem
from optimizer.verdicts import Verdict

OfProduct = TypeVar("OfProduct", Line, Stock, Substitution)


@dataclass(frozen=True)
class Bundle:
    groups: tuple[Group, ...]
    # Only the groups' products and their scenario. Commitments and pins are below, as the scenario leaves them.
    problem: Problem
    options: Options
    placed: tuple[Line, ...]
    cut: tuple[Line, ...]
    pins: tuple[Pin, ...]
    # The suppliers and periods whose delivery a commitment of any product has paid for.
    deliveries: tuple[tuple[str, int], ...]
    # A large part takes cores by its share of all products. With 0 cores, it goes by the jobs of whoever solves it.
    products_in_run: int = UNLIMITED
    cores: int = 0

    def parts(self) -> Iterator[Part]:
        for group in self.groups:
            items = tuple(self.builder.item(code) for code in group.products)
            yield Part(items, group.budget, group.storage, group.rule_data)

    @cached_property
    def builder(self) -> ItemBuilder:
        return ItemBuilder(self.problem, self.options, self.placed, self.pins, self.deliveries)

    @cached_property
    def placed_by_product(self) -> dict[str, list[Line]]:
        return by_product(self.placed)

    @cached_property
    def cut_by_product(self) -> dict[str, list[Line]]:
        return by_product(self.cut)


@dataclass(frozen=True, slots=True)
class Outcome(Verdict):
    """One part's share of a plan."""

    new_lines: tuple[Line, ...]
    stock: tuple[Stock, ...]
    shortages: tuple[Shortage, ...]
    # By product, why nothing can be bought or is worth buying.
    nothing_to_buy: dict[str, str]
    substitutions: tuple[Substitution, ...] = ()


def by_product(lines: Iterable[OfProduct]) -> defaultdict[str, list[OfProduct]]:
    grouped = defaultdict(list)
    for line in lines:
        grouped[line.product].append(line)
    return grouped
