"""Rules that need more than one cell. Files and forms both apply them; each returns its complaint, or None."""

from decimal import Decimal


def rating_off_scale(value: Decimal | int, kind: str, max_rating: int) -> str | None:
    if kind == "rating" and not 1 <= value <= max_rating:
        return f"is off the rating scale of 1 to {max_rating}."
    return None


def period_past_horizon(period: int, periods: int | None) -> str | None:
    if periods is not None and period > periods:
        return f"is after the last period to plan, which the setting periods puts at {periods}."
    return None


def periods_reversed(from_period: int | None, to_period: int | None) -> str | None:
    if from_period and to_period and to_period < from_period:
        return f"is before the first period of the change, {from_period}."
    return None


def supplier_on_demand(change: str, has_supplier: bool) -> str | None:
    if change == "demand" and has_supplier:
        return "cannot be named here: a change of demand has no supplier."
    return None


def price_missing(has_price: bool, has_period: bool, has_row_for_every_period: bool) -> str | None:
    if not has_price and not (has_period and has_row_for_every_period):
        return "is blank, and no row for every period gives this offer a price."
    return None
