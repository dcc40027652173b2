"""Another system's list of open orders, as rows of the case's `open_orders`."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal

from optimizer.text import some_of
from procurement.casefile.errors import Report, rows_text
from procurement.casefile.intake.catalogue import Catalogue, code_for
from procurement.casefile.intake.converting import ONE, convert_quantities, scaled, unclear_unit, units_in
from procurement.casefile.intake.items import NO_SUPPLIER, PRICE_DECIMALS, row_of
from procurement.casefile.parsing import Row
from procurement.casefile.tables import MAX_PERIODS, OFFERS, OPEN_ORDERS
from procurement.periods import Calendar

# A plan that counted on an order as late as this would leave the shelf empty.
LONG_OVERDUE = timedelta(days=180)
QUANTITIES = ("quantity", "received", "cancelled", "outstanding")


def open_orders_of(rows: list[Row], catalogue: Catalogue, calendar: Calendar, today: date, report: Report) -> list[Row]:
    label = rows[0].label
    if calendar.start_date is None:
        report.refuse(label, "its orders have dates, which need the setting start_date.")
        return []
    catalogue.product_codes.rewrite(rows, "product", report)
    catalogue.supplier_codes.rewrite(rows, "supplier", report)
    prices = [_unit_price(row, catalogue, report) for row in rows]
    convert_quantities(rows, QUANTITIES, catalogue, report)
    left_out = defaultdict(list)
    orders = []
    for row, price in zip(rows, prices, strict=True):
        cells = row.cells
        units = cells["outstanding"]
        if units is None:
            units = cells["quantity"] - (cells["received"] or 0) - (cells["cancelled"] or 0)
        if cells["product"] not in catalogue.products:
            left_out["the product is not among yours"].append(row.number)
        elif units < 1:
            left_out["nothing of it is still to come"].append(row.number)
        elif (cells["due_date"] or today) < today - LONG_OVERDUE:
            left_out["over six months late, so no plan counts on it"].append(row.number)
        else:
            offers = catalogue.offers.get(cells["product"], {})
            supplier = code_for(cells["supplier"] or (min(offers) if len(offers) == 1 else NO_SUPPLIER))
            lead_time = offers.get(supplier, {}).get("lead_time_days") or 0
            due_date = cells["due_date"] or today + timedelta(days=lead_time)
            period = max(1, calendar.period_at(due_date))
            if period > MAX_PERIODS or units > 10**9:
                report.refuse(f"{label}, row {row.number}", "its date or its quantity is beyond any plan.")
            values = {"product": cells["product"], "supplier": supplier, "period": period, "due_date": due_date}
            values |= {"quantity": math.floor(units), "unit_price": price, "order": cells["order"]}
            orders.append(Row(label, row.number, {each.name: each.default for each in OPEN_ORDERS.columns} | values))
    for reason, numbers in left_out.items():
        report.leave_out(label, numbers, reason)
    _say_what_is_assumed(rows, orders, today, report)
    return orders


def _unit_price(row: Row, catalogue: Catalogue, report: Report) -> Decimal | None:
    price = row.cells["unit_price"]
    product = row.cells["product"]
    if price is None or product not in catalogue.products:
        return None
    per = getattr(price, "unit", None) or row.cells["price_per"] or ""
    ordered_in = getattr(row.cells["quantity"], "unit", None) or row.cells["unit"] or ""
    units = ONE
    for text in (per, ordered_in) if not per or per[0].isdecimal() else (per,):
        factor = units_in(text, catalogue.unit(product), catalogue.pack_size(product))
        if factor is None and text == per:
            report.refuse(row.at("price_per"), unclear_unit(text, product, catalogue.unit(product)))
        units *= factor or ONE
    return round(scaled(price, 1 / units), PRICE_DECIMALS)


def closed_offers(orders: Sequence[Row], catalogue: Catalogue, report: Report) -> list[Row]:
    """An open order needs an offer. One with no capacity lets the order stand, and takes no new one."""
    offers = {}
    for order in orders:
        product, supplier = order.cells["product"], order.cells["supplier"]
        if supplier not in catalogue.offers.get(product, {}):
            price = round(order.cells["unit_price"] or catalogue.price(product) or Decimal(0), PRICE_DECIMALS)
            given = {"product": product, "supplier": supplier, "unit_price": price, "capacity": 0}
            offers[product, supplier] = row_of(OFFERS.name, order, given)
    if offers:
        names = some_of([f"{catalogue.name(product)} from {supplier}" for product, supplier in offers])
        report.warn(orders[0].label, f"there is no offer for {names}. The order counts, but plans order no more there.")
    return list(offers.values())


def _say_what_is_assumed(rows: Sequence[Row], orders: Sequence[Row], today: date, report: Report) -> None:
    label = rows[0].label
    read = {order.number for order in orders}
    if undated := [row.number for row in rows if row.number in read and not row.cells["due_date"]]:
        report.warn(f"{label}, {rows_text(undated)}", "an order with no date is taken to come after its lead time.")
    if late := [order.number for order in orders if order.cells["due_date"] < today]:
        report.warn(f"{label}, {rows_text(late)}", "plans count on a late order, so skip any that will not come.")
