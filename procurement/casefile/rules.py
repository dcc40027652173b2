"""Rules that need more than one cell. Files and forms both apply them; each returns its complaint, or None."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from optimizer.prepare.scenarios import offer_terms
from optimizer.problem import Offer
from procurement.casefile.case import Record
from procurement.casefile.conversion import settings_only
from procurement.casefile.criticality import criticality_of
from procurement.casefile.incidents import day_in, period_in
from procurement.casefile.shelves import shelf_life_in_periods
from procurement.casefile.tables import LEAD_TIMES
from procurement.periods import Calendar, nearest_periods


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


def alternatives_disagree(offer: Record, period_length: str) -> tuple[str, str] | None:
    """The column at fault and the complaint, where a row says one thing in two ways that do not agree."""
    unit_price = offer["unit_price"]
    pack_price = offer["pack_price"]
    pack = offer["pack_size"] or 1
    if unit_price is not None and pack_price is not None:
        # A unit price beside a pack price is usually that price divided and rounded.
        last_digit = Decimal(1).scaleb(min(-2, unit_price.normalize().as_tuple().exponent))
        if abs(unit_price * pack - pack_price) > last_digit * pack / 2:
            return "pack_price", f"is not {pack:,} units at the unit price, {unit_price}. Give only one of the two."
    for in_periods, in_days in LEAD_TIMES:
        periods = offer[in_periods]
        days = offer.get(in_days)
        if periods is not None and days is not None and periods != nearest_periods(days, period_length):
            return in_days, f"does not round to the lead time in periods, {periods}. Give only one of the two."
    return None


def penalty_missing(product: Record, settings: Record) -> str | None:
    if product["shortage_penalty"] is None and not criticality_of(settings, product):
        return "is blank, and neither the product nor the settings have a criticality to stand in for it."
    return None


def incident_contradiction(incident: Record, calendar: Calendar, noun: str = "incident") -> tuple[str, str] | None:
    """The column at fault, and the complaint. A contract has the same two columns."""
    for name in ("from_period", "to_period"):
        if complaint := day_without_dates(incident[name], calendar):
            return name, complaint
    first = incident["from_period"]
    last = incident["to_period"]
    if not first or not last:
        return None
    first_place = (period_in(first, calendar) or 0, day_in(first) or date.min)
    last_place = (period_in(last, calendar) or 0, day_in(last) or date.max)
    return ("to_period", f"is before the start of the {noun}, {first}.") if last_place < first_place else None


def due_date_outside(order: Record, calendar: Calendar) -> str | None:
    """A day before the start date belongs to period 1, as an order that is overdue does."""
    due_date = order.get("due_date")
    if due_date is None:
        return None
    if calendar.start_date is None:
        return "needs the setting start_date."
    if max(1, calendar.period_at(due_date)) != order["period"]:
        return f"does not lie in the order's period, {calendar.label(order['period'])}."
    return None


def delay_not_whole(change: str, value: Decimal) -> str | None:
    return "is not a whole number of periods." if change == "delay" and value % 1 else None


def line_contradiction(
    line: Record, offer: Offer | None, settings: Record, *, is_pin: bool, beside: Sequence[Record] = ()
) -> tuple[str, str] | None:
    """For an open order or a pin: the column at fault, and the complaint.

    `offer` is None past the last period. `beside` are the open orders and other pins for the same offer and period.
    """
    if offer is None:
        return "period", "is not a planned period in which this supplier offers this product."
    terms = offer_terms(settings_only(settings), offer)
    if not is_pin:
        if complaint := due_date_outside(line, Calendar.of(settings)):
            return "due_date", complaint
        unpriced = line["unit_price"] is None and terms.price(line["kind"], line["quantity"]) is None
        return ("unit_price", "is blank, and the offer has no emergency price.") if unpriced else None
    quantity = line["quantity"]
    capacity = terms.capacity if line["kind"] == "regular" else terms.capacity_with_backup
    if quantity % offer.pack_size:
        return "quantity", f"is not a multiple of the offer's pack size, {offer.pack_size:,}."
    if 0 < quantity < offer.min_order:
        return "quantity", f"is below the offer's minimum order, {offer.min_order:,}."
    if capacity is not None and quantity > capacity:
        return "quantity", f"is above the offer's capacity for {line['kind']} orders, {capacity:,}."
    taken = [(terms.capacity_with_backup, sum(other["quantity"] for other in beside))]
    if line["kind"] == "regular":
        regular = sum(other["quantity"] for other in beside if other["kind"] == "regular")
        taken.append((terms.capacity, regular))
    for limit, units in taken:
        if quantity and limit is not None and quantity + units > limit:
            return "quantity", f"does not fit: open orders and other pins take {units:,} of the offer's {limit:,}."
    return None


def break_without_offer(has_offer: bool) -> str | None:
    return None if has_offer else "has no offer for this product."


def lots_beyond_stock(in_lots: int, opening_stock: int) -> str | None:
    """It reads on from the product. An opening stock of 0 stands for the sum of the lots."""
    if 0 < opening_stock < in_lots:
        return f"has {in_lots:,} units in lots, which is more than its opening stock of {opening_stock:,}."
    return None


def day_without_dates(cell: str | None, calendar: Calendar) -> str | None:
    if day_in(cell) and not calendar.start_date:
        return "is a date, which needs the setting start_date. Give that, or number the periods from 1."
    return None


def own_substitute(product: object, substitute: object) -> str | None:
    return "cannot be its own substitute. Name another product." if product == substitute else None


def shelf_lives_disagree(product: Record, period_length: str) -> str | None:
    periods = product.get("shelf_life")
    days = product.get("shelf_life_days")
    if periods and days and periods != shelf_life_in_periods(days, period_length):
        return f"does not come to the shelf life in periods, {periods}. Give only one of the two."
    return None
