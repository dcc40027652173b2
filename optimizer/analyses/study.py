"""What an analysis is asked, and how it gets its plans."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import msgspec

from optimizer.errands import Crew
from optimizer.errors import Cancelled, InvalidRequest
from optimizer.money import decimal_text
from optimizer.options import DEFAULT_GAP, Options, check_options
from optimizer.plan import Plan
from optimizer.problem import Change, Commitment, Problem
from optimizer.results.warnings import base_warnings
from optimizer.run.local import solve

DEFAULT_TIME_LIMIT = 600.0
MAX_POINTS = 200
MAX_DRAWS = 100_000
# Equal shares of the time that is left, which one solve may use. Most use far less than one.
SHARES = 3
LEAST_SECONDS = 0.01


@dataclass(frozen=True)
class Future:
    """Something that may go wrong, and how likely that is within the horizon."""

    name: str
    changes: tuple[Change, ...]
    chance: Decimal
    known_from: int | None = None


@dataclass(frozen=True)
class Question:
    """Each analysis reads the fields that concern it."""

    # None stands for the fresh plan with no scenario.
    base: tuple[Commitment, ...] | None = None
    engine: str = "auto"
    gap: float = DEFAULT_GAP
    # For all of its solves together.
    time_limit: float = DEFAULT_TIME_LIMIT
    # Compare. None is the period in which each scenario starts.
    as_of: int | None = 1
    # Outages.
    from_period: int = 1
    # Frontier.
    scenario: str | None = None
    points: int = 12
    # Stress. In each period a supplier's outage starts with a chance of its risk times `outage_factor`.
    draws: int = 1000
    seed: int = 1
    outage_factor: Decimal = Decimal(0)
    outage_periods: int = 1
    # Protect. With none, it goes by the chances of the problem's own scenarios.
    futures: tuple[Future, ...] = ()

    def check(self, problem: Problem) -> None:
        if problems := list(self._problems(problem)):
            raise InvalidRequest(problems)
        mode = "fresh" if self.base is None else "rigid"
        as_of = 1 if self.as_of is None else self.as_of
        check_options(problem, Options(self.scenario, mode, self.base, as_of, self.engine, self.gap, self.time_limit))

    def _problems(self, problem: Problem) -> Iterator[str]:
        for name, least, most in (
            ("from_period", 1, problem.periods),
            ("points", 2, MAX_POINTS),
            ("draws", 2, MAX_DRAWS),
            ("seed", 0, 2**32),
            ("outage_factor", 0, 1),
            ("outage_periods", 1, problem.periods),
        ):
            value = getattr(self, name)
            if not (Decimal(value).is_finite() and least <= value <= most):
                yield f"{name}: {value} must be from {least} to {most:,}."


@dataclass
class Study:
    """One analysis in progress. Pass it to `compare`, `outages`, `frontier` or `stress`.

    Args:
        problem: What to analyse.
        question: The base plan, the time limit and the analysis's own settings.
        jobs: How many cores to use. The default is all of them.
        progress: Is called with the number of steps that are done, and the number of all steps.
        should_stop: Is called now and then. Once it returns true, the analysis raises `Cancelled`.
        crew: Who shares the work of a hedge. The default is as many threads as `jobs`.
    """

    problem: Problem
    question: Question = field(default_factory=Question)
    jobs: int | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    should_stop: Callable[[], bool] = lambda: False
    crew: Crew | None = None

    def __post_init__(self) -> None:
        self.question.check(self.problem)
        self.deadline = time.monotonic() + self.question.time_limit
        self.warnings = list(self.problem.warnings)
        self._done = self._steps = self._unproven = 0

    def expect(self, steps: int) -> None:
        self._steps += steps
        self.progress(self._done, self._steps)

    def step(self) -> None:
        if self.should_stop():
            raise Cancelled
        self._done += 1
        self.progress(self._done, max(self._done, self._steps))

    def solve(self, problem: Problem, options: Options, *, engine: str | None = None) -> Plan:
        """`auto` means dp here, however small the case, since a gap would pass for a difference between plans."""
        left = self.deadline - time.monotonic()
        asked = self.question
        seconds = max(LEAST_SECONDS, left * min(0.6, SHARES / max(1, self._steps - self._done)))
        engine = engine or ("dp" if asked.engine == "auto" else asked.engine)
        options = replace(options, engine=engine, gap=asked.gap, time_limit=seconds)
        plan = solve(problem, options, jobs=self.jobs, should_stop=self.should_stop)
        if plan.status != "optimal":
            self._unproven += 1
        self.step()
        return plan

    def fresh_plan(self) -> Plan:
        """The very plan that `solve` takes as its base."""
        plan = self.solve(self.problem, Options(), engine=self.question.engine)
        self.warnings = list(dict.fromkeys([*self.warnings, *base_warnings(plan)]))
        return plan

    def base(self) -> tuple[Commitment, ...]:
        if self.question.base is not None:
            return self.question.base
        self.expect(1)
        return tuple(map(Commitment.of, self.fresh_plan().orders))

    def all_warnings(self) -> tuple[str, ...]:
        doubt = (
            f"{self._unproven:,} of the plans behind these figures were not proven best, so a cost may be too high. "
            "Allow more time, or a wider gap."
        )
        return (*([doubt] if self._unproven else ()), *self.warnings)


def plain(result: object) -> Any:
    """A result as JSON. Money is a decimal string."""

    def converted(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: converted(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return list(map(converted, value))
        return decimal_text(value, 4) if isinstance(value, Decimal) else value

    return converted(msgspec.to_builtins(result, builtin_types=[Decimal]))
