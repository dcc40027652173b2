"""Protect a plan: a few plans from the cheapest to the safest, and what each comes to in every future."""

import math
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from optimizer.analyses.study import Future, Study
from optimizer.hedging.futures import Figures, Played, expected_of, weights_of
from optimizer.hedging.hedge import Hedger
from optimizer.hedging.result import Hedge
from optimizer.money import ZERO, exact
from optimizer.options import DEFAULT_GAP, Options
from optimizer.plan import Line, Plan
from optimizer.problem import Chance, Problem
from optimizer.text import counted
from optimizer.time_budget import Clock

# The safest plan takes each future to be so many times as likely, as far as the chances can add up to `MOST_CHANCE`.
CAUTION = 4
MOST_CHANCE = Decimal("0.95")
# Of the time that is left, for the hedge at the true chances and then for the cautious one.
FOR_A_HEDGE = (0.35, 0.5)
MAX_UNTRIED = 8
# Each plan is played in every future, and a closer proof of each would keep the buyer waiting.
GAP_WHEN_TIED = 0.003


@dataclass(frozen=True)
class Changed:
    """How a product's lines differ from those of the cheapest plan."""

    product: str
    # Over the whole horizon. It may be negative.
    more_units: int
    # The most by which a period closes with more stock, and that period.
    more_stock: int
    period: int
    new_suppliers: tuple[str, ...]
    # The further units that are bought as emergency orders.
    more_in_emergency: int = 0


@dataclass(frozen=True)
class GuardedLine:
    """A line that is new or larger than in the cheapest plan, and the future that it is there for."""

    product: str
    supplier: str
    period: int
    kind: str
    future: str


@dataclass(frozen=True)
class Level:
    # "cheapest", "balanced" or "safest".
    caution: str
    if_nothing_happens: Figures
    # By the name of a future.
    played: dict[str, Figures]
    # At the true chances, like the gap.
    expected: Decimal
    gap: float
    changes: tuple[Changed, ...] = ()
    guarded: tuple[GuardedLine, ...] = ()
    # As JSON.
    plan: dict[str, Any] | None = None

    def expected_over(self, futures: Sequence[Future]) -> Decimal:
        return expected_of({None: self.if_nothing_happens} | self.played, chances_of(futures))


@dataclass(frozen=True)
class Protection:
    futures: tuple[Future, ...]
    # The same troubles at other times and of other lengths. No plan was made for these.
    untried: tuple[Future, ...]
    # The cheapest first. A level that would repeat an earlier one's plan, or be no safer, is left out.
    levels: tuple[Level, ...]
    bound: Decimal
    warnings: tuple[str, ...]


def with_futures(problem: Problem, futures: Sequence[Future]) -> Problem:
    if not futures:
        return problem
    return replace(problem, scenarios={each.name: each.changes for each in futures}, chances=chances_of(futures))


@exact
def protect(study: Study) -> Protection:
    """Reads `futures` of the study's question."""
    question = study.question
    problem = with_futures(study.problem, question.futures)
    untried = _some_of(list(_moved(problem)))
    problem = replace(problem, scenarios={**problem.scenarios, **{each.name: each.changes for each in untried}})
    options = Options(engine=question.engine, gap=question.gap, time_limit=max(0.01, study.deadline - time.monotonic()))
    # The price of protection is counted from the very plan that the buyer would get without it.
    plain_gap = min(question.gap, DEFAULT_GAP)
    hedger = Hedger(
        problem, options, study.jobs, study.progress, study.should_stop, GAP_WHEN_TIED, study.crew, plain_gap
    )
    clock = hedger.clock
    balanced = hedger.hedge(hedger.chances, clock.within(FOR_A_HEDGE[0] * clock.left))
    safest = hedger.hedge(_cautious(hedger.chances), clock.within(FOR_A_HEDGE[1] * clock.left))

    hedges = {"cheapest": replace(balanced, plan=hedger.plain, played=hedger.unhedged, guards={})}
    for caution, found in (("balanced", balanced), ("safest", safest)):
        if all(found.plan.orders != each.plan.orders for each in hedges.values()):
            hedges[caution] = found
    if {"balanced", "safest"} <= hedges.keys() and not _is_safer(safest, balanced):
        del hedges["safest"]
    if len(hedges) == 1:
        untried = ()
    levels = []
    for done, (caution, found) in enumerate(hedges.items()):
        share = Clock(time.monotonic() + clock.left / (len(hedges) - done), study.should_stop)
        elsewhere = hedger.player.play(found.plan, chances_of(untried), share) if untried else {}
        level = _level(caution, found, {**found.played, **elsewhere}, balanced)
        levels.append(replace(level, plan=found.plan.to_json()))
    warnings = dict.fromkeys((*balanced.warnings, *safest.warnings, *study.problem.warnings))
    return Protection(_futures(problem, balanced), untried, tuple(levels), balanced.bound, tuple(warnings))


@exact
def protection_of(problem: Problem, found: Hedge) -> Protection:
    """One hedge beside the cheapest plan."""
    cheapest = _level("cheapest", replace(found, plan=found.plain), found.unhedged, found)
    others = [] if found.plan is found.plain else [_level("balanced", found, found.played, found)]
    return Protection(_futures(problem, found), (), (cheapest, *others), found.bound, found.warnings)


def _is_safer(one: Hedge, other: Hedge) -> bool:
    """A search that is not proven can end with a cautious plan that is merely different."""

    def expected_shortage(found: Hedge) -> Decimal:
        return sum((weight * found.played[name].units_short for name, weight in weights_of(one.chances).items()), ZERO)

    is_better = expected_of(one.played, one.chances) < expected_of(other.played, one.chances)
    return is_better and expected_shortage(one) <= expected_shortage(other)


def _futures(problem: Problem, found: Hedge) -> tuple[Future, ...]:
    scenarios = problem.scenarios
    return tuple(
        Future(each.scenario, scenarios[each.scenario], each.chance, each.known_from) for each in found.chances
    )


def chances_of(futures: Sequence[Future]) -> tuple[Chance, ...]:
    return tuple(Chance(each.name, each.chance, each.known_from) for each in futures)


def _cautious(chances: Sequence[Chance]) -> list[Chance]:
    total = sum((each.chance for each in chances), ZERO)
    times = min(Decimal(CAUTION), max(Decimal(1), MOST_CHANCE / total)) if total else ZERO
    return [replace(each, chance=round(each.chance * times, 6) if times > 1 else each.chance) for each in chances]


def _moved(problem: Problem) -> Iterator[Future]:
    """Each future a period or two later, or else earlier. In turn, they last a period longer and a period less."""
    known = set(problem.scenarios.values())
    for number, chance in enumerate(each for each in problem.chances if each.scenario in problem.scenarios):
        changes = problem.scenarios[chance.scenario]
        start = min((each.from_period or 1 for each in changes), default=1)
        later = next(
            (shift for shift in (1 + number % 2, 1, -1) if problem.first_period < start + shift <= problem.periods), 0
        )
        longer = -1 if number % 2 else 1
        moved = []
        for each in changes:
            first = min(problem.periods, max(1, (each.from_period or 1) + later))
            last = min(problem.periods, max(first, (each.to_period or problem.periods) + later + longer))
            moved.append(replace(each, from_period=first, to_period=last))
        if tuple(moved) not in known:
            yield Future(f"{chance.scenario}, but {_moved_by(later)}", tuple(moved), chance.chance)


def _moved_by(periods: int) -> str:
    if not periods:
        return "of another length"
    return f"{counted(abs(periods), 'period')} {'later' if periods > 0 else 'earlier'}"


def _some_of(futures: Sequence[Future]) -> tuple[Future, ...]:
    """At most `MAX_UNTRIED`, evenly picked. They take over the chances of the others."""
    step = math.ceil(len(futures) / MAX_UNTRIED) or 1
    groups = (futures[first : first + step] for first in range(0, len(futures), step))
    picked = ((group[number % len(group)], group) for number, group in enumerate(groups))
    return tuple(replace(one, chance=sum((each.chance for each in group), ZERO)) for one, group in picked)


def _level(caution: str, found: Hedge, played: Played, true: Hedge) -> Level:
    """`true` is the hedge at the true chances."""
    expected = expected_of(played, true.chances)
    return Level(
        caution=caution,
        if_nothing_happens=played[None],
        played={name: figures for name, figures in played.items() if name is not None},
        expected=expected,
        gap=max(0.0, float(1 - true.bound / expected)) if expected else 0.0,
        changes=tuple(_changes(found.plain, found.plan)),
        guarded=tuple(_guarded(found)),
    )


def _units(plan: Plan) -> defaultdict[str, Counter[tuple[str, int, str]]]:
    units: defaultdict[str, Counter[tuple[str, int, str]]] = defaultdict(Counter)
    for line in plan.orders:
        units[line.product][line.supplier, line.period, line.kind] += line.quantity
    return units


def _changes(cheapest: Plan, plan: Plan) -> Iterator[Changed]:
    before, after = _units(cheapest), _units(plan)
    more_stock = defaultdict(list)
    for was, level in zip(cheapest.stock, plan.stock, strict=True):
        more_stock[level.product].append((level.closing - was.closing, -level.period))
    for code, by_period in more_stock.items():
        if before[code] != after[code]:
            units, period = max(by_period)
            new = sorted({key[0] for key in after[code]} - {key[0] for key in before[code]})
            more_units = after[code].total() - before[code].total()
            more_in_emergency = max(0, _in_emergency(after[code]) - _in_emergency(before[code]))
            yield Changed(code, more_units, max(0, units), -period, tuple(new), more_in_emergency)


def _in_emergency(units: Counter[tuple[str, int, str]]) -> int:
    return sum(quantity for (_, _, kind), quantity in units.items() if kind == "emergency")


def _guarded(found: Hedge) -> Iterator[GuardedLine]:
    before = _units(found.plain)
    news = {each.scenario: each.known_from or 1 for each in found.chances}

    def is_more(line: Line) -> bool:
        is_new = not (line.committed or line.pinned)
        return is_new and line.quantity > before[line.product][line.supplier, line.period, line.kind]

    def prevents(name: str, product: str) -> bool:
        return found.played[name].short.get(product, 0) < found.unhedged[name].short.get(product, 0)

    for line in filter(is_more, found.plan.orders):
        # A shortage that it prevents is a better reason than money that it saves.
        futures = [name for name in news if prevents(name, line.product)] or found.guards.get(line.product, ())
        # A line that is placed after the news would be planned again. A later future could wait for a later line.
        if later := [name for name in futures if line.place_in < news[name]]:
            yield GuardedLine(line.product, line.supplier, line.period, line.kind, min(later, key=news.__getitem__))
