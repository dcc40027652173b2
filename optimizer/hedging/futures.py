"""The futures of a hedge, and what a plan comes to in each."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from optimizer.errors import InvalidRequest
from optimizer.money import ZERO, decimal_text
from optimizer.options import Options, did_you_mean
from optimizer.plan import Line, Plan, Stock, Substitution, spend_of
from optimizer.problem import Chance, Problem
from optimizer.results.assembly import amounts_of
from optimizer.text import some_of


class Decisions(NamedTuple):
    """All that a plan with no scenario decides."""

    orders: Sequence[Line]
    stock: Sequence[Stock]
    substitutions: Sequence[Substitution]

    @classmethod
    def of(cls, plan: Plan) -> "Decisions":
        return cls(plan.orders, plan.stock, plan.substitutions)

    @classmethod
    def joined(cls, several: Sequence["Decisions"]) -> "Decisions":
        return cls(
            [line for each in several for line in each.orders],
            [level for each in several for level in each.stock],
            [one for each in several for one in each.substitutions],
        )


@dataclass(frozen=True)
class Figures:
    """What some products come to in one future."""

    objective: Decimal = ZERO
    spend: Decimal = ZERO
    # The units by product, for those that run short.
    short: dict[str, int] = field(default_factory=dict)
    # False if a cheaper response to the future may exist.
    is_proven: bool = True

    @classmethod
    def of(cls, problem: Problem, decisions: Decisions, is_proven: bool = True) -> "Figures":
        amounts = amounts_of(problem, *decisions)
        short: Counter[str] = Counter()
        for level in decisions.stock:
            short[level.product] += level.short
        return cls(amounts.objective, spend_of(amounts.costs), dict(+short), is_proven)

    def __add__(self, other: "Figures") -> "Figures":
        both_proven = self.is_proven and other.is_proven
        return Figures(
            self.objective + other.objective, self.spend + other.spend, self.short | other.short, both_proven
        )

    @property
    def units_short(self) -> int:
        return sum(self.short.values())


# By scenario. None stands for the future in which nothing happens.
Played = Mapping[str | None, Figures]


def weights_of(chances: Iterable[Chance]) -> dict[str | None, Decimal]:
    weights: dict[str | None, Decimal] = {each.scenario: each.chance for each in chances}
    return {None: 1 - sum(weights.values(), ZERO), **weights}


def expected_of(played: Played, chances: Iterable[Chance]) -> Decimal:
    return sum((weight * played[name].objective for name, weight in weights_of(chances).items()), ZERO)


def known_from(problem: Problem, chance: Chance) -> int:
    starts = (change.from_period or 1 for change in problem.scenarios[chance.scenario])
    return max(problem.first_period, chance.known_from or min(starts, default=1))


def response_to(problem: Problem, chance: Chance, orders: Iterable[Line], options: Options) -> Options:
    """The lines that were placed before the news stand, and the rest is planned again."""
    as_of = min(problem.periods, known_from(problem, chance))
    return replace(options, scenario=chance.scenario, mode="replan", as_of=as_of).on_base(orders)


def check_chances(problem: Problem) -> None:
    if problems := list(_problems(problem)):
        raise InvalidRequest(problems)


def _problems(problem: Problem) -> Iterator[str]:
    if not problem.chances:
        yield "chances: there are none, so there is nothing to hedge against. Give some scenarios a chance."
    for name, times in Counter(each.scenario for each in problem.chances).items():
        if name not in problem.scenarios:
            yield f'chances: "{name}" is not a scenario of this case.{did_you_mean(name, problem.scenarios)}'
        if times > 1:
            yield f'chances: "{name}" has more than one.'
    for each in problem.chances:
        if each.chance < 0:
            yield f'chances: that of "{each.scenario}" is negative.'
        if each.known_from is not None and not 1 <= each.known_from <= problem.periods:
            yield f'chances: "{each.scenario}" is known from {each.known_from}, which is not one of the periods.'
    if (total := sum((each.chance for each in problem.chances), ZERO)) > 1:
        yield f"chances: they add up to {decimal_text(total)}. The scenarios exclude each other, so 1 is the most."


def warnings_on(problem: Problem) -> Iterator[str]:
    at_once = [f'"{each.scenario}"' for each in problem.chances if known_from(problem, each) == problem.first_period]
    if at_once:
        yield (
            f"Nothing can be done before {some_of(at_once)}, since that is known from the first period. "
            "Give it a later start, or a later known_from."
        )
