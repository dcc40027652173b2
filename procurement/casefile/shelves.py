"""A case's lots and shelf lives, as the optimizer takes them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, timedelta

from optimizer.problem import Lot, Problem, Product, Substitute
from optimizer.text import some_of
from procurement.casefile.case import Case, Record
from procurement.casefile.incidents import day_in
from procurement.periods import DAYS_IN, Calendar

# 90 days are three months, though three average months are a day longer.
SHELF_LIFE_SLACK = 0.1


def shelf_life_in_periods(days: int, period_length: str) -> int:
    """Rounded down, so that no plan counts on a unit that has expired. A unit is of use in its own period at least."""
    return max(1, math.floor(days / DAYS_IN[period_length] + SHELF_LIFE_SLACK))


def last_day_of(expires: str, calendar: Calendar) -> date:
    """Of a lot's cell. The calendar needs a start date."""
    return day_in(expires) or calendar.end(int(expires))


def with_shelves(case: Case, problem: Problem) -> Problem:
    """The problem with its lots, shelf lives and substitutes. A lot that has expired leaves the opening stock."""
    calendar = Calendar.of(case.settings)
    products = dict(problem.products)
    for code, product in products.items():
        if product.shelf_life_days is not None:
            life = shelf_life_in_periods(product.shelf_life_days, calendar.period_length)
            products[code] = replace(product, shelf_life=life)
    for row in case.tables["substitutes"]:
        product = products[row["product"]]
        substitutes = [*product.substitutes, Substitute(row["substitute"], row["units"], row["cost"])]
        # Sorted, so that the order of a file's rows cannot decide between plans of equal cost.
        substitutes.sort(key=lambda each: each.substitute)
        products[row["product"]] = replace(product, substitutes=tuple(substitutes))
    lots = defaultdict(list)
    for row in case.tables["lots"]:
        lots[row["product"]].append(_lot(row, calendar))
    expired = {}
    for code, own in lots.items():
        products[code], expired[code] = _with_lots(problem, products[code], own)
    return replace(problem, products=products, warnings=(*problem.warnings, *_left_out(problem, expired)))


def _lot(row: Record, calendar: Calendar) -> Lot:
    day = day_in(row["expires"])
    last_period = calendar.period_at(day + timedelta(1)) - 1 if day else int(row["expires"])
    return Lot(row["quantity"], last_period, day)


def _with_lots(problem: Problem, product: Product, lots: list[Lot]) -> tuple[Product, int]:
    """The product, and its units that have expired."""
    opening_stock = product.opening_stock or sum(lot.quantity for lot in lots)
    expired = sum(lot.quantity for lot in lots if problem.is_expired(lot))
    usable = tuple(lot for lot in lots if lot.quantity and not problem.is_expired(lot))
    return replace(product, opening_stock=opening_stock - expired, lots=usable), expired


def _left_out(problem: Problem, expired: Mapping[str, int]) -> Iterator[str]:
    if names := [f"{units:,} of {code}" for code, units in expired.items() if units]:
        when = "have expired" if problem.days else "expire before the first period ends"
        yield f"Lots that {when} are left out of the stock: {some_of(names)}. Write them off, or correct their dates."
