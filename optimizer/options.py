"""What to solve for, and when to stop."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from difflib import get_close_matches

from optimizer.errors import InvalidRequest
from optimizer.plan import Line
from optimizer.problem import Commitment, Problem

MODES = ("fresh", "reallocate", "rigid", "replan")
ENGINES = ("auto", "cbc", "highs", "dp")
DEFAULT_GAP = 0.0001
DEFAULT_TIME_LIMIT = 300.0
MAX_TIME_LIMIT = 86_400
# A fresh plan has more to decide than the response that builds on it. What it does not use is passed on.
BASE_SHARE_OF_TIME = 0.6


@dataclass(frozen=True)
class Options:
    """How to solve a problem.

    Args:
        scenario: The name of one of the problem's scenarios, or None for no scenario.
        mode: "fresh" decides all lines. "reallocate" adds emergency lines to the base plan, "rigid" adds none, and
            "replan" keeps what the base plan placed before `as_of`.
        base: The lines of the base plan. None stands for the fresh plan with no scenario, which is solved first.
        as_of: The first period in which a new line can be placed.
        engine: "auto", "cbc", "highs" or "dp".
        gap: How far above the proven bound a plan may lie, as a share of its objective, and still count as optimal.
        time_limit: Seconds of wall time for the whole solve.
        hedged: Set by `hedge`. It keeps the lines that only a scenario with a chance could have a use for.
    """

    scenario: str | None = None
    mode: str = "fresh"
    base: tuple[Commitment, ...] | None = None
    as_of: int = 1
    engine: str = "auto"
    gap: float = DEFAULT_GAP
    time_limit: float = DEFAULT_TIME_LIMIT
    hedged: bool = False

    @property
    def needs_base(self) -> bool:
        return self.mode != "fresh" and self.base is None

    def for_base(self) -> "Options":
        return Options(engine=self.engine, gap=self.gap, time_limit=self.time_limit * BASE_SHARE_OF_TIME)

    def on_base(self, orders: Iterable[Line]) -> "Options":
        return replace(self, base=tuple(map(Commitment.of, orders)))


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence to append to an error about `name`, or nothing when no known name is near."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    near = get_close_matches(name.casefold(), by_folded, n=1, cutoff=cutoff)
    return f' Did you mean "{by_folded[near[0]]}"?' if near else ""


def check_options(problem: Problem, options: Options) -> None:
    if problems := [
        *_option_problems(problem, options),
        *_base_problems(problem, options),
        *_shelf_problems(problem),
        *_contract_problems(problem),
    ]:
        raise InvalidRequest(problems)


def _option_problems(problem: Problem, options: Options) -> Iterator[str]:
    if options.scenario is not None and options.scenario not in problem.scenarios:
        known = ", ".join(problem.scenarios) or "none"
        hint = did_you_mean(options.scenario, problem.scenarios)
        yield f'scenario: "{options.scenario}" is not in this case, which has: {known}.{hint}'
    for name, value, offered in (("mode", options.mode, MODES), ("engine", options.engine, ENGINES)):
        if value not in offered:
            yield f'{name}: "{value}" is not supported by this version, which has: {", ".join(offered)}.'
    if not 1 <= options.as_of <= problem.periods:
        yield f"as_of: {options.as_of} is not one of the periods, 1 to {problem.periods}."
    if problem.first_period > problem.periods:
        yield (
            f"today: {problem.today} is after the last period, which ends on {problem.last_day}. "
            "Add demand for later periods, or move the start date."
        )
    if not 0 <= options.gap < 1:
        yield f"gap: {options.gap} must be at least 0 and below 1."
    if not 0 < options.time_limit <= MAX_TIME_LIMIT:
        yield f"time_limit: {options.time_limit} must be above 0 and at most {MAX_TIME_LIMIT} seconds."
    if options.mode == "fresh" and options.base is not None:
        yield "base: a fresh plan builds on no base plan. Choose another mode, or leave the base out."


def _base_problems(problem: Problem, options: Options) -> Iterator[str]:
    pins = [Commitment(pin.product, pin.supplier, pin.period, pin.quantity) for pin in problem.pins]
    for table, lines in (
        ("base plan, order", options.base or ()),
        ("open_orders, row", problem.open_orders),
        ("pins, row", pins),
    ):
        yield from _line_problems(problem, table, lines)


def _shelf_problems(problem: Problem) -> Iterator[str]:
    for code, product in problem.products.items():
        if (in_lots := sum(lot.quantity for lot in product.lots)) > product.opening_stock:
            yield f'lots: those of "{code}" hold {in_lots:,} units, but its opening stock is {product.opening_stock:,}.'
        if any(map(problem.is_expired, product.lots)):
            yield f'lots: one of "{code}" expires before the plan begins. Take it out of the opening stock.'
        if product.shelf_life is not None and product.shelf_life < 1:
            yield f'shelf_life: that of "{code}" must be at least 1.'
        others = [each.substitute for each in product.substitutes]
        if code in others or len(set(others)) < len(others) or not all(each in problem.products for each in others):
            yield f'substitutes: those of "{code}" must be other products of the case, each named once.'


def _contract_problems(problem: Problem) -> Iterator[str]:
    for each in problem.contracts:
        where = f'contracts: "{each.contract}"'
        if each.supplier not in problem.suppliers:
            yield f'{where} names the unknown supplier "{each.supplier}".'
        if each.from_period and each.to_period and each.to_period < each.from_period:
            yield f"{where} ends before it starts."
        cell = (each.product or "", each.supplier, each.from_period or 1, each.from_date)
        if sum(other.rebate for other in problem.contracts if other is each or other.covers(*cell)) > 1:
            yield f"{where} has a rebate above 100%, alone or together with others on the same lines."


def _line_problems(problem: Problem, table: str, lines: Iterable[Commitment]) -> Iterator[str]:
    for number, line in enumerate(lines, 1):
        where = f"{table} {number}"
        offer = problem.offer(line.product, line.supplier, line.period)
        if line.product not in problem.products:
            yield f'{where}, product: "{line.product}" is unknown.{did_you_mean(line.product, problem.products)}'
        elif line.supplier not in problem.suppliers:
            yield f'{where}, supplier: "{line.supplier}" is unknown.{did_you_mean(line.supplier, problem.suppliers)}'
        elif offer is None:
            yield f'{where}, period: "{line.supplier}" has no offer for "{line.product}" in period {line.period}.'
        elif line.kind == "emergency" and all(
            each is None for each in (line.unit_price, offer.emergency_price, problem.emergency_markup)
        ):
            yield f"{where}, unit_price: it is blank, and the offer has no emergency price."
        if problem.days and offer and line.due_date and problem.days.period_of(line.due_date) != line.period:
            yield f"{where}, due_date: {line.due_date} does not lie in period {line.period}."
        if line.quantity < 0:
            yield f"{where}, quantity: {line.quantity} is negative."
        if line.unit_price is not None and not (line.unit_price.is_finite() and line.unit_price >= 0):
            yield f"{where}, unit_price: {line.unit_price} must be a finite number, and not negative."
