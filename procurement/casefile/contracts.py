"""A case's contracts, as the optimizer takes them."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal

from optimizer.problem import Contract, Problem
from optimizer.text import some_of
from procurement.casefile.case import Record
from procurement.casefile.incidents import day_in, period_in
from procurement.periods import Calendar

TERMS = ("contract", "supplier", "product", "spent", "ceiling", "commitment", "shortfall_rate", "rebate_from", "rebate")


def contract_of(row: Record, calendar: Calendar) -> Contract:
    """Its last period is below 1 if it ended before the start date."""
    first = period_in(row["from_period"], calendar)
    return Contract(
        **{name: row[name] for name in TERMS},
        from_period=None if first is None else max(1, first),
        to_period=period_in(row["to_period"], calendar),
        from_date=day_in(row["from_period"]),
        to_date=day_in(row["to_period"]),
    )


def days_of(first: str | None, last: str | None, calendar: Calendar) -> tuple[date, date]:
    """A contract's first and last day, from its two cells. A blank cell sets no limit."""
    first_day = day_in(first) or (calendar.start(int(first)) if first else date.min)
    last_day = day_in(last) or (calendar.end(int(last)) if last else date.max)
    return first_day, last_day


def with_contracts(problem: Problem, rows: Iterable[Record], calendar: Calendar) -> Problem:
    """A contract that is over is history. One that runs past the plan's end is owed only its share of the time."""
    contracts = []
    shared = []
    for contract in (contract_of(row, calendar) for row in rows):
        begins = problem.days.first_day(1) if problem.days else date.min
        is_over = contract.to_period is not None and contract.to_period < problem.first_period
        if is_over or (contract.to_date or date.max) < begins:
            continue
        if (owed := _owed_within_the_plan(contract, problem)) is not None:
            contract = replace(contract, commitment=contract.spent + owed)
            shared.append(f'"{contract.contract}"')
        contracts.append(contract)
    note = (
        f"The contract {some_of(shared)} runs past the end of this plan, which is held only to its share, by days, of "
        "what is left of the commitment."
    )
    return replace(problem, contracts=tuple(contracts), warnings=(*problem.warnings, *([note] if shared else [])))


def _owed_within_the_plan(contract: Contract, problem: Problem) -> Decimal | None:
    """None if all of the commitment falls within the plan."""
    last_day = problem.last_day
    if not (contract.to_date and last_day and contract.to_date > last_day and contract.commitment > contract.spent):
        return None
    begins = problem.days.first_day(1) if problem.days else problem.period_starts[0]
    first_day = max(begins, contract.from_date or begins)
    planned = max(0, (last_day - first_day).days + 1)
    return round((contract.commitment - contract.spent) * planned / ((contract.to_date - first_day).days + 1), 2)
