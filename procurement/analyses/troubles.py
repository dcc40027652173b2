"""What may go wrong, as a buyer would say it, and the futures with their chances that this comes to."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Decimal

from django.db.models import Count, Sum
from django.utils import timezone

from optimizer.analyses.study import Future
from optimizer.errors import BadInput
from optimizer.problem import Change
from procurement.accounts.models import Workspace
from procurement.casefile.conversion import assess_case
from procurement.catalog.lookup import stored_scenario
from procurement.catalog.models import Settings
from procurement.catalog.reading import RISK_TABLES, read_case
from procurement.periods import DAYS_IN
from procurement.planning.versions import current_plan, orders_of

USUAL_YEARS = 5
LEAST_YEARS = 0.1
MOST_YEARS = 10_000
MAIN_SUPPLIERS = 4
USUAL_DAYS = 90
# A whole region fails this many times less often than the riskiest of its suppliers.
REGION_IS_RARER = 4
SURGE = Decimal(2)
SURGE_YEARS = 10
# Nobody knows when trouble comes, so its chance is shared between so many starts.
STARTS = 2
CHANCE_STEP = Decimal("1e-6")


@dataclass(frozen=True)
class Trouble:
    """Some suppliers deliver nothing, or else demand rises by a factor."""

    name: str
    once_in_years: float
    # How many periods it lasts.
    periods: int
    suppliers: tuple[str, ...] = ()
    demand_factor: Decimal | None = None
    # None if it may start at any time.
    from_period: int | None = None


def proposed_troubles(workspace: Workspace, once_in_years: float = USUAL_YEARS) -> list[Trouble]:
    """An outage of each main supplier and of each region, and a surge.

    The riskiest of the main suppliers fails once in so many years, and the others less often, in step with their risk.
    """
    settings = Settings.of(workspace)
    periods = max(1, min(settings.horizon(), round(USUAL_DAYS / DAYS_IN[settings.period_length])))
    suppliers = {each.code: each for each in workspace.supplier_set.filter(status="active")}
    risks = assess_case(read_case(workspace, RISK_TABLES)).supplier_risk
    main = [code for code in _by_importance(workspace) if code in suppliers][:MAIN_SUPPLIERS]
    highest = max((risks[code] for code in main), default=0)

    def years(codes: Sequence[str], rarer: int = 1) -> float:
        # With no ratings, all are alike. However safe a supplier is rated, it can fail.
        safer = highest / max(*(risks[code] for code in codes), highest / 10) if highest else 1
        return min(MOST_YEARS, max(LEAST_YEARS, round(rarer * once_in_years * safer, 1)))

    regions = defaultdict(list)
    for code, supplier in suppliers.items():
        if supplier.region:
            regions[supplier.region].append(code)
    return [
        *(Trouble(f"{suppliers[code]} fails", years([code]), periods, (code,)) for code in main),
        *(
            Trouble(f"The region {name} is cut off", years(codes, REGION_IS_RARER), periods, tuple(codes))
            for name, codes in sorted(regions.items())
            if len(codes) > 1
        ),
        Trouble("Demand surges", SURGE_YEARS, periods, demand_factor=SURGE),
    ]


def _by_importance(workspace: Workspace) -> list[str]:
    """By the spend in the present plan. With no plan, by the number of offers."""
    if plan := current_plan(workspace):
        spend = orders_of(plan).values("supplier").annotate(total=Sum("amount")).order_by("-total", "supplier")
        return [row["supplier"] for row in spend]
    offering = workspace.supplier_set.annotate(offers=Count("offer")).filter(offers__gt=0)
    return list(offering.order_by("-offers", "code").values_list("code", flat=True))


def futures_of(workspace: Workspace, troubles: Sequence[Trouble]) -> tuple[Future, ...]:
    """The workspace's scenarios that have a chance, and then the troubles.

    Futures exclude each other. So a trouble's chance is that of being the first to come, if no scenario does.

    Raises:
        BadInput: A trouble names an unknown supplier, or a period that is not to come.
    """
    settings = Settings.of(workspace)
    calendar = settings.calendar
    first = max(1, calendar.period_at(timezone.localdate())) if settings.plans_from_today else 1
    last = settings.horizon()
    if problems := _problems(workspace, troubles, range(first, last + 1)):
        raise BadInput(problems)
    futures = [
        Future(each.scenario.code, tuple(stored_scenario(workspace, each.scenario.code)), each.chance, each.known_from)
        for each in workspace.chance_set.select_related("scenario").order_by("pk")
    ]
    years = (last - first + 1) * DAYS_IN[settings.period_length] / 365.25
    rate = sum(1 / each.once_in_years for each in troubles)
    left = max(0.0, 1 - float(sum(each.chance for each in futures)))
    for trouble in troubles:
        chance = left * (1 - math.exp(-rate * years)) / (rate * trouble.once_in_years)
        starts = [trouble.from_period] if trouble.from_period else _starts(first, last)
        for start in starts:
            changes = _changes(trouble, start, min(last, start + trouble.periods - 1))
            share = Decimal(chance / len(starts)).quantize(CHANCE_STEP, ROUND_FLOOR)
            futures.append(Future(f"{trouble.name} in {calendar.label(start)}", changes, share))
    return tuple(futures)


def _starts(first: int, last: int) -> list[int]:
    """Spread evenly, from the first period that anything can be done before."""
    return sorted({min(last, first + 1 + (last - first) * step // STARTS) for step in range(STARTS)})


def _changes(trouble: Trouble, first: int, last: int) -> tuple[Change, ...]:
    outages = (Change("capacity", Decimal(0), None, code, first, last) for code in trouble.suppliers)
    surge = [Change("demand", trouble.demand_factor, None, None, first, last)] if trouble.demand_factor else []
    return (*outages, *surge)


def _problems(workspace: Workspace, troubles: Sequence[Trouble], to_come: range) -> list[str]:
    known = set(workspace.supplier_set.values_list("code", flat=True))
    problems = []
    for each in troubles:
        problems += [f'{each.name}: "{code}" is not in suppliers.' for code in each.suppliers if code not in known]
        if not (each.suppliers or each.demand_factor):
            problems.append(f"{each.name}: give the suppliers that fail, or the factor on demand.")
        if each.from_period is not None and each.from_period not in to_come:
            problems.append(f"{each.name}: period {each.from_period} is not one of those to come.")
    return problems
