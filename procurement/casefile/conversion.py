"""From a case to the inputs of `riskeval` and `optimizer`.

A column reaches the field of the same name in the optimizer's data class with no code here. A blank cell leaves the
field at its default. Only what changes its name or its form on the way is spelled out below.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

import riskeval
from optimizer.money import ZERO, price_per_unit
from optimizer.plan import Pin
from optimizer.problem import Chance, Change, Commitment, Demand, Offer, Problem, Product, Supplier
from optimizer.text import some_of
from procurement.casefile.case import Case, Record
from procurement.casefile.contracts import with_contracts
from procurement.casefile.criticality import criticality_of, derived_penalties, service_level_of
from procurement.casefile.errors import CaseError
from procurement.casefile.incidents import incidents_of
from procurement.casefile.shelves import with_shelves
from procurement.casefile.tables import (
    ALTERNATIVES,
    CHANCES,
    DEMAND,
    LEAD_TIMES,
    LIMITS,
    OFFERS,
    OPEN_ORDERS,
    PINS,
    PRODUCTS,
    SCENARIOS,
    SETTINGS,
    SUPPLIERS,
    Table,
)
from procurement.periods import DAYS_IN, Calendar, nearest_periods

T = TypeVar("T")
DAYS_IN_A_YEAR = Fraction(1461, 4)
# Of a holding cost that comes from the holding rate. That is far below the last decimal of any price.
HOLDING_DECIMALS = 12


def shared_names(data_class: Any, table: Table) -> tuple[str, ...]:
    """The fields of the data class that have the name of a column of the table."""
    return tuple(field.name for field in fields(data_class) if field.name in table.by_name)


OFFER_TERMS = shared_names(Offer, OFFERS)
OFFER_CELLS = (*OFFER_TERMS, "pack_price")
COMMITMENT_CELLS = shared_names(Commitment, OPEN_ORDERS)
# The setting `periods` may be blank, so the problem takes that number from `Case.periods`.
_PROBLEM_SETTINGS = tuple(name for name in shared_names(Problem, SETTINGS) if name != "periods")
PROBLEM_SETTINGS = " ".join(_PROBLEM_SETTINGS)
_DEMAND_SETTINGS = shared_names(Demand, SETTINGS)
_DEMAND_OF_PRODUCT = shared_names(Demand, PRODUCTS)
_DEMAND_CELLS = shared_names(Demand, DEMAND)


def assess_case(case: Case) -> riskeval.Assessment:
    """Work out each supplier's risk from the case's criteria and ratings.

    Args:
        case: A validated case, as `load_case` returns it.

    Returns:
        The assessment. A supplier whose `risk` cell is filled in has that risk, whatever its ratings.
    """
    suppliers = case.tables["suppliers"]
    middle = (1 + case.settings["max_rating"]) / 2
    return riskeval.assess(
        [row["supplier"] for row in suppliers],
        [
            riskeval.Criterion(row["criterion"], frozenset(name for name in case.risk_types if row[name]), row["kind"])
            for row in case.tables["criteria"]
        ],
        [
            riskeval.Rating(row["supplier"], row["criterion"], float(row["value"]), row["product"])
            for row in case.tables["ratings"]
        ],
        risk_types=case.risk_types,
        max_rating=case.settings["max_rating"],
        overrides={row["supplier"]: float(row["risk"]) for row in suppliers if row["risk"] is not None},
        missing_score=middle if case.settings.get("missing_rating") == "middle" else 1,
    )


def build_problem(case: Case, today: date | None = None) -> Problem:
    """Turn a case into the optimizer's input, before any scenario.

    Args:
        case: A validated case, as `load_case` returns it.
        today: The day on which the plan is made. The default is the clock's.

    Returns:
        The problem, with the suppliers' risks from `assess_case` and with the case's warnings.

    Raises:
        CaseError: The case has no demand.
    """
    if not case.tables["demand"]:
        raise CaseError(["demand: the table has no rows, so there is nothing to plan."])
    periods = case.periods
    assessment = assess_case(case)
    calendar = Calendar.of(case.settings)
    limits: dict[str, Any] = {name: _limit(case, name, periods) for name in shared_names(Problem, LIMITS)}
    problem = replace(
        with_dates(settings_only(case.settings), calendar, periods, today or date.today()),
        suppliers=_suppliers(case, assessment),
        products=_products(case, periods),
        incidents=incidents_of(case.tables["incidents"], calendar),
        scenarios=_scenarios(case),
        open_orders=rows_as(Commitment, OPEN_ORDERS, case),
        pins=rows_as(Pin, PINS, case),
        chances=rows_as(Chance, CHANCES, case),
        warnings=(*case.warnings, *assessment.warnings, *_missing_ratings(case, assessment)),
        **limits,
    )
    problem = with_contracts(problem, case.tables["contracts"], calendar)
    return _with_derived_penalties(case, with_shelves(case, problem))


def _with_derived_penalties(case: Case, problem: Problem) -> Problem:
    rows = {row["product"]: row for row in case.tables["products"]}
    given = {code: row["shortage_penalty"] for code, row in rows.items()}
    if None not in given.values():
        return problem
    criticality = {code: criticality_of(case.settings, row) for code, row in rows.items()}
    own_periods = {
        (row["product"], row["period"]) for row in case.tables["demand"] if row["shortage_penalty"] is not None
    }
    products = dict(problem.products)
    for code, penalty in derived_penalties(problem, criticality, given).items():
        demand = tuple(
            each if (code, period) in own_periods else replace(each, shortage_penalty=penalty)
            for period, each in enumerate(products[code].demand, 1)
        )
        products[code] = replace(products[code], demand=demand)
    return replace(problem, products=products)


def rows_as(data_class: type[T], table: Table, case: Case) -> tuple[T, ...]:
    """One instance of the data class for each row of the table."""
    names = shared_names(data_class, table)
    return tuple(data_class(**_filled(row, names)) for row in case.tables[table.name])


def settings_only(settings: Record) -> Problem:
    """A problem with nothing in it yet, which is enough to work out an offer's terms."""
    days = DAYS_IN[settings.get("period_length", "month")]
    period_days = Decimal(days.numerator) / days.denominator
    return Problem(0, {}, {}, period_days=period_days, **_filled(settings, _PROBLEM_SETTINGS))


def with_dates(problem: Problem, calendar: Calendar, periods: int, today: date) -> Problem:
    problem = replace(problem, periods=periods, today=today)
    if calendar.start_date is None:
        return problem
    starts = tuple(calendar.start(period) for period in range(1, periods + 1))
    return replace(problem, period_starts=starts, last_day=calendar.end(periods))


def _suppliers(case: Case, assessment: riskeval.Assessment) -> dict[str, Supplier]:
    names = shared_names(Supplier, SUPPLIERS)
    risks = assessment.supplier_risk
    suppliers = {}
    for row in case.tables["suppliers"]:
        values = _filled(row, names)
        values["risk"] = Decimal(repr(risks[row["supplier"]]))
        values["suspended"] = row["status"] == "suspended"
        suppliers[row["supplier"]] = Supplier(**values)
    return suppliers


def _products(case: Case, periods: int) -> dict[str, Product]:
    """Where a product leaves a cell blank, the setting of the same name stands in for it."""
    names = shared_names(Product, PRODUCTS)
    from_settings = _filled(case.settings, shared_names(Product, SETTINGS))
    demand_rows = {(row["product"], row["period"]): row for row in case.tables["demand"]}
    offers = _offers(case, periods)
    products = {}
    for row in case.tables["products"]:
        code = row["product"]
        inherited = _inherited_by_demand(case.settings, row)
        if not row["holding_cost"] and case.settings["holding_rate"]:
            inherited["holding_cost"] = _holding_cost(case.settings, offers[code])
        demand = tuple(_demand(inherited, demand_rows.get((code, period), {})) for period in range(1, periods + 1))
        values = from_settings | _filled(row, names)
        products[code] = Product(demand=demand, offers=offers[code], **values)
    return products


def _holding_cost(settings: Record, offers: Mapping[str, Sequence[Offer | None]]) -> Decimal:
    """For one period, by the holding rate and the product's lowest price."""
    price = min((offer.unit_price for by_period in offers.values() for offer in by_period if offer), default=ZERO)
    cost = Fraction(price) * Fraction(settings["holding_rate"]) * DAYS_IN[settings["period_length"]] / DAYS_IN_A_YEAR
    return round(Decimal(cost.numerator) / cost.denominator, HOLDING_DECIMALS).normalize()


def _limit(case: Case, name: str, periods: int) -> dict[int, Decimal]:
    """One column of the limits, by period. A period with no limit is left out."""
    given = {row["period"]: row[name] for row in case.tables["limits"] if row[name] is not None}
    for_every_period = given.get(None)
    limits = {period: given.get(period, for_every_period) for period in range(1, periods + 1)}
    return {period: limit for period, limit in limits.items() if limit is not None}


def offer_in(rows: Sequence[Record], period: int, periods: int, settings: Record) -> Offer | None:
    """One supplier's offer of one product in `period`. None if there is none, or after the last of `periods`."""
    return offer_periods(rows, period, settings)[-1] if period <= periods else None


def offer_periods(
    rows: Sequence[Record], periods: int, settings: Record, breaks: Sequence[Record] = ()
) -> tuple[Offer | None, ...]:
    """One supplier's rows for one product, as an offer for each period."""
    price_breaks = tuple(sorted((row["min_quantity"], row["unit_price"]) for row in breaks))

    def offer(cells: dict[str, Any]) -> Offer | None:
        terms = {name: value for name, value in cells.items() if name in OFFER_TERMS}
        if "pack_price" in cells:
            terms["unit_price"] = price_per_unit(cells["pack_price"], cells.get("pack_size", 1))
        for in_periods, in_days in LEAD_TIMES:
            if in_days in cells:
                terms[in_periods] = nearest_periods(cells[in_days], settings["period_length"])
        return Offer(**terms, price_breaks=price_breaks) if "unit_price" in terms else None

    by_period = {row["period"]: _filled(row, OFFER_CELLS) for row in rows}
    general = by_period.pop(None, {})
    usual = offer(general)
    special = {t: offer(overlaid(general, own)) for t, own in by_period.items()}
    return tuple(special.get(t, usual) for t in range(1, periods + 1))


def overlaid(general: Record, own: Record) -> dict[str, Any]:
    """The filled cells of an offer's row for one period, over those of its row for every period."""
    replaced = {name for pair in ALTERNATIVES if own.keys() & pair for name in pair}
    return {name: value for name, value in general.items() if name not in replaced} | dict(own)


def demand_of(settings: Record, product: Record, row: Record) -> Demand:
    """The period's own figures, then the product's, then the setting. With no row there is no demand."""
    return _demand(_inherited_by_demand(settings, product), row)


def _inherited_by_demand(settings: Record, product: Record) -> dict[str, Any]:
    """A penalty that follows from the criticality rests on the whole problem, and is filled in last."""
    inherited = {"mean": ZERO, "shortage_penalty": ZERO} | _filled(settings, _DEMAND_SETTINGS)
    return inherited | _filled(product, _DEMAND_OF_PRODUCT) | {"service_level": service_level_of(settings, product)}


def _demand(inherited: dict[str, Any], row: Record) -> Demand:
    values = inherited | _filled(row, _DEMAND_CELLS)
    return Demand(**values)


def _filled(row: Record, names: Sequence[str]) -> dict[str, Any]:
    return {name: row[name] for name in names if row.get(name) is not None}


def _offers(case: Case, periods: int) -> defaultdict[str, dict[str, tuple[Offer | None, ...]]]:
    by_pair = defaultdict(list)
    breaks = defaultdict(list)
    for row in case.tables["offers"]:
        by_pair[row["product"], row["supplier"]].append(row)
    for row in case.tables["price_breaks"]:
        breaks[row["product"], row["supplier"]].append(row)
    offers: defaultdict[str, dict[str, tuple[Offer | None, ...]]] = defaultdict(dict)
    # Sorted, so that the order of a file's rows cannot decide between plans of equal cost.
    for product, supplier in sorted(by_pair):
        offers[product][supplier] = offer_periods(
            by_pair[product, supplier], periods, case.settings, breaks[product, supplier]
        )
    return offers


def _scenarios(case: Case) -> dict[str, tuple[Change, ...]]:
    names = shared_names(Change, SCENARIOS)
    scenarios = defaultdict(list)
    for row in case.tables["scenarios"]:
        scenarios[row["scenario"]].append(Change(kind=row["change"], **_filled(row, names)))
    return {name: tuple(changes) for name, changes in scenarios.items()}


def _missing_ratings(case: Case, assessment: riskeval.Assessment) -> Iterator[str]:
    names = case.names("suppliers", "supplier")
    limit = float(case.settings["emergency_risk_limit"])
    counts_as_middle = case.settings.get("missing_rating") == "middle"
    if barred := [names[supplier] for supplier in assessment.barred_by_missing_ratings(limit)]:
        yield (
            f"A missing rating counts as the {'middle of the scale' if counts_as_middle else 'worst'}, and that is "
            f"what bars {some_of(barred)} from emergency orders. Add the missing ratings."
        )
    if not counts_as_middle or not case.tables["criteria"]:
        return
    known = {*assessment.overrides, *(row["supplier"] for row in case.tables["ratings"])}
    unrated = [name for code, name in names.items() if code not in known]
    if unrated and known:
        yield f"Not rated yet, and so counted as neither good nor bad: {some_of(unrated)}."
    elif unrated:
        yield "No supplier is rated yet, so all count as equally risky. Rate them, and plans will favour safer ones."
