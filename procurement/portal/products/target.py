"""One product's stock target and its reasons, from today's data and by the optimizer's own rules."""

from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal

from django.utils import timezone

from optimizer import problem as model
from optimizer.money import decimal_text
from optimizer.rules.safety_stock import usual_lead_time
from optimizer.rules.targets import targets_of
from optimizer.text import counted
from procurement.casefile.conversion import demand_of, offer_periods, settings_only, with_dates
from procurement.catalog.models import Product, Settings
from procurement.periods import Calendar


@dataclass(frozen=True)
class Target:
    period_label: str
    units: int
    # Each rule that the product has, with the stock that it alone asks for.
    reasons: list[tuple[str, int]]


def problem_of(product: Product, settings: Settings) -> model.Problem:
    """A problem with this product alone, and with as much of it as its required demand and its targets rest on."""
    values = vars(settings)
    cells = vars(product)
    periods = settings.horizon()
    demand = {row["period"]: row for row in product.demand_set.values()}
    offers = defaultdict(list)
    suppliers = {}
    for row in product.offer_set.select_related("supplier"):
        offers[row.supplier.code].append(vars(row))
        suppliers[row.supplier.code] = model.Supplier(suspended=vars(row.supplier)["status"] == "suspended")
    terms = model.Product(
        demand=tuple(demand_of(values, cells, demand.get(period, {})) for period in range(1, periods + 1)),
        offers={code: offer_periods(rows, periods, values) for code, rows in offers.items()},
        min_stock=cells["min_stock"] or 0,
        min_cover_days=cells["min_cover_days"] or 0,
    )
    dated = with_dates(settings_only(values), settings.calendar, periods, timezone.localdate())
    return replace(dated, suppliers=suppliers, products={product.code: terms})


def targets_by_period(problem: model.Problem) -> tuple[int, ...]:
    """Empty if the problem's one product has no target."""
    (product,) = problem.products.values()
    return _targets(problem, product)


def target_now(problem: model.Problem, calendar: Calendar) -> Target | None:
    """The target of the first period that is planned. None if no period has one."""
    (product,) = problem.products.values()
    targets = _targets(problem, product)
    if not targets:
        return None
    period = problem.first_period
    reasons = []
    if problem.safety_stock == "buffer":
        safety_stocks = _targets(problem, replace(product, min_stock=0, min_cover_days=0))
        service_level = decimal_text(product.demand[period - 1].service_level * 100)
        days = round(usual_lead_time(problem, product, period) * float(problem.period_days))
        reason = f"Safety stock for a service level of {service_level}%, with a lead time of {counted(days, 'day')}"
        reasons.append((reason, safety_stocks[period - 1] if safety_stocks else 0))
    if product.min_stock:
        reasons.append(("Minimum stock", product.min_stock))
    if product.min_cover_days:
        cover = _targets(replace(problem, safety_stock="per_period"), replace(product, min_stock=0))
        reasons.append(
            (f"Cover for {counted(product.min_cover_days, 'day')} of use", cover[period - 1] if cover else 0)
        )
    return Target(calendar.label(period), targets[period - 1], reasons)


def _targets(problem: model.Problem, product: model.Product) -> tuple[int, ...]:
    return targets_of(problem, product, [Decimal(1)] * problem.periods)
