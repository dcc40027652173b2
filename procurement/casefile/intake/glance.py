"""A few figures by which a buyer can tell at a glance whether their sheets were read rightly."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from statistics import median

from optimizer.text import counted, some_of
from procurement.casefile.doubts import PRICE_RATIO, doubts_of, price_of
from procurement.casefile.errors import Report
from procurement.casefile.intake.catalogue import Catalogue
from procurement.casefile.intake.upload import Upload
from procurement.casefile.tables import DEMAND, OPEN_ORDERS
from procurement.casefile.usage import History
from procurement.periods import DAYS_IN
from procurement.wording import money

NAMED = 3
RECENT_DAYS = 365
# Beyond these, a figure is more likely a slip of the unit than true.
MOST_MONTHS_OF_STOCK = 60
MOST_MONTHS_IN_AN_ORDER = 24
PEAK_RATIO = 20
OLD_HISTORY_DAYS = 100
ONE = Decimal(1)

Figures = list[tuple[str, str]]


def at_a_glance(upload: Upload, today: date, report: Report) -> Figures:
    """Each figure with its name. The report is warned of those that are hard to believe."""
    catalogue = upload.catalogue
    currency = upload.settings["currency"] or ""
    figures: Figures = []
    if upload.tables & {"products", "suppliers", "offers"}:
        offers = sum(map(len, catalogue.offers.values()))
        sources = f"{counted(offers, 'offer')} from {counted(len(catalogue.suppliers), 'supplier')}"
        figures.append(("Products", f"{len(catalogue.products):,}, with {sources}"))
    use = _monthly_use(upload.history) if upload.history else _monthly_demand(upload)
    use = {code: units for code, units in use.items() if code in catalogue.products}
    if upload.history:
        calendar = upload.history.calendar
        span = f"{calendar.name(upload.history.periods[0])} to {calendar.name(upload.history.periods[-1])}"
        size = f"{counted(upload.usage_rows, 'row')} for {counted(len(use), 'product')}"
        figures.append(("Usage", f"{size}, from {span}"))
    if use:
        figures.append(("Use in a month", _units_and_value(use, catalogue, currency)))
    stock = {count.product: Decimal(count.quantity) for count in sorted(upload.counts or (), key=lambda each: each.day)}
    stock = {code: units for code, units in stock.items() if code in catalogue.products}
    if stock:
        figures.append(("Stock", _units_and_value(stock, catalogue, currency)))
    if upload.case and OPEN_ORDERS.name in upload.tables:
        orders = upload.case.tables[OPEN_ORDERS.name]
        units = sum(row["quantity"] for row in orders)
        figures.append(("On order", f"{counted(units, 'unit')} in {counted(len(orders), 'line')}"))
    if spend := _values(use, catalogue):
        figures.append(("Most money in a month", _top(spend, catalogue, currency)))
    if prices := _values(dict.fromkeys(upload.offered, ONE), catalogue):
        figures.append(("Dearest for one unit", _top(prices, catalogue, currency)))
    elif use and not spend:
        most = sorted(use, key=use.__getitem__, reverse=True)[:NAMED]
        figures.append(
            ("Most used in a month", "; ".join(f"{catalogue.name(code)}: {use[code]:,.0f}" for code in most))
        )
    _point_out(upload, use, stock, today, report)
    return figures


def _monthly_use(history: History) -> dict[str, Decimal]:
    """The mean of the last year."""
    days = DAYS_IN[history.calendar.period_length]
    use = {}
    for code, series in history.series.items():
        known = [units for units in series[-round(RECENT_DAYS / days) :] if units is not None]
        use[code] = Decimal(sum(known) / (len(known) or 1) * float(DAYS_IN["month"] / days))
    return use


def _monthly_demand(upload: Upload) -> dict[str, Decimal]:
    if not upload.case or DEMAND.name not in upload.tables:
        return {}
    rows = upload.case.tables[DEMAND.name]
    months = len({row["period"] for row in rows}) * DAYS_IN[upload.settings["period_length"]] / DAYS_IN["month"]
    totals: dict[str, Decimal] = {}
    for row in rows:
        totals[row["product"]] = totals.get(row["product"], 0) + row["mean"]
    return {code: total * months.denominator / months.numerator for code, total in totals.items()}


def _values(units: Mapping[str, Decimal], catalogue: Catalogue) -> dict[str, Decimal]:
    return {code: count * price for code, count in units.items() if (price := catalogue.price(code))}


def _units_and_value(units: Mapping[str, Decimal], catalogue: Catalogue, currency: str) -> str:
    value = sum(_values(units, catalogue).values(), Decimal(0))
    return f"{sum(units.values()):,.0f} units" + (f", worth {money(value, currency)}" if value else "")


def _top(amounts: Mapping[str, Decimal], catalogue: Catalogue, currency: str) -> str:
    codes = sorted(amounts, key=lambda code: (-amounts[code], code))[:NAMED]
    return "; ".join(f"{catalogue.name(code)}: {money(amounts[code], currency)}" for code in codes)


def _point_out(
    upload: Upload, use: Mapping[str, Decimal], stock: Mapping[str, Decimal], today: date, report: Report
) -> None:
    catalogue = upload.catalogue

    def warn(where: str, sentence: str, codes: list[str]) -> None:
        if codes:
            report.warn(where, sentence.format(some_of(list(map(catalogue.name, codes)))))

    if upload.case and upload.merger:
        horizon = upload.forecast_periods(today)
        report.warnings += doubts_of(upload.case, upload.offered, horizon)
        before = Catalogue(upload.merger.before.tables)
        moved = [code for code in sorted(upload.offered) if _has_moved_far(code, before, catalogue)]
        warn("offers", "the price is many times higher or lower than before for {}. Check what it is for.", moved)
    used = [code for code, units in use.items() if units]
    if catalogue.offers:
        unoffered = [code for code in used if code not in catalogue.offers]
        warn("offers", "nobody offers {}, which is used. Plans will show it as short.", unoffered)
    too_large = [
        code
        for code in used
        if code in upload.offered and _smallest_order(catalogue, code) > max(MOST_MONTHS_IN_AN_ORDER * use[code], ONE)
    ]
    warn("offers", "the smallest order lasts over two years for {}. Check its pack size and its unit.", too_large)
    if stock and upload.history:
        warn("stock", "there is no row for {}, which is used.", [code for code in used if code not in stock])
        hoarded = [code for code in used if stock.get(code, 0) > MOST_MONTHS_OF_STOCK * use[code]]
        warn("stock", "it lasts over five years for {}. Check that stock and usage have the same unit.", hoarded)
    if not upload.history:
        return
    unused = [code for code in catalogue.products if code in upload.offered and code not in use]
    warn("usage", "there is none for {}. Plans buy none of it, unless you give it a demand or a minimum stock.", unused)
    peaks = [code for code in used if _has_a_peak(upload.history.series[code])]
    warn(
        "usage", f"one period has over {PEAK_RATIO} times the usual use of {{}}. Check for a receipt or a slip.", peaks
    )
    calendar = upload.history.calendar
    if calendar.start_date and (today - calendar.end(upload.history.periods[-1])).days > OLD_HISTORY_DAYS:
        report.warn(
            "usage", f"it ends with {calendar.name(upload.history.periods[-1])}, so a forecast from it is old news."
        )


def _has_moved_far(product: str, before: Catalogue, after: Catalogue) -> bool:
    """A new supplier's price is compared with the others by `doubts_of`."""
    offers = after.offers[product]
    pairs = [(price_of(old), price_of(offers.get(code, {}))) for code, old in before.offers.get(product, {}).items()]
    return any(old and new and max(old / new, new / old) > PRICE_RATIO for old, new in pairs)


def _smallest_order(catalogue: Catalogue, product: str) -> int:
    offers = catalogue.offers[product].values()
    return int(min(max(offer["pack_size"] or 1, offer["min_order"] or 1) for offer in offers))


def _has_a_peak(series: list[float | None]) -> bool:
    known = [units for units in series if units is not None]
    return len(known) > 3 and 0 < PEAK_RATIO * median(known) < max(known)
