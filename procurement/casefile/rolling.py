"""A case one period later. What has a date keeps it, and so gets a lower period number."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from optimizer.text import some_of
from procurement.casefile.case import Case, Record
from procurement.casefile.columns import Period
from procurement.casefile.contracts import days_of
from procurement.casefile.tables import DATA_TABLES
from procurement.periods import Calendar

# The tables whose rows lie in one period, and those whose rows last from one period to another.
DATED = tuple(table.name for table in DATA_TABLES if "period" in table.by_name)
SPANNING = tuple(table.name for table in DATA_TABLES if isinstance(table.by_name.get("to_period"), Period))


def one_period_later(
    case: Case,
    opening_stock: Mapping[str, int],
    late_orders: Sequence[Record],
    *,
    repeat_last: bool,
    lots: Sequence[Record] = (),
) -> Case:
    """Drop the case's first period, and add one at the end.

    Args:
        case: A case with a start date.
        opening_stock: By product code, the units in stock when the new first period starts.
        late_orders: Rows to add to the open orders, with periods of the new horizon.
        repeat_last: Whether the new last period gets the demand of the old one. Otherwise it has none.
        lots: The rows of the new opening stock's lots.

    Returns:
        The new case. Its warnings say what is lost.
    """
    last = case.periods
    tables = {name: _earlier(case.tables[name]) for name in DATED}
    tables |= {name: _spans_earlier(case.tables[name]) for name in SPANNING}
    tables["incidents"] = _incidents_earlier(case.tables["incidents"])
    tables["contracts"] = [_with_days(row, Calendar.of(case.settings)) for row in case.tables["contracts"]]
    scenarios = {row["scenario"] for row in tables["scenarios"]}
    chances = (row for row in case.tables["chances"] if row["scenario"] in scenarios)
    tables["chances"] = [{**row, "known_from": _one_less(row["known_from"])} for row in chances]
    if repeat_last:
        tables["demand"] += [row for row in case.tables["demand"] if row["period"] == last]
    tables["open_orders"] += late_orders
    tables["offers"] += _offers_kept_for(late_orders, case.tables["offers"], tables["offers"])
    tables["products"] = [{**row, "opening_stock": opening_stock[row["product"]]} for row in case.tables["products"]]
    tables["lots"] = list(lots)
    offered = {_pair(row) for row in tables["offers"]}
    tables["price_breaks"] = [row for row in case.tables["price_breaks"] if _pair(row) in offered]

    settings = {**case.settings, **vars(Calendar.of(case.settings).from_period(2))}
    if not repeat_last:
        # Without demand in the new last period, the horizon would otherwise shrink from under its orders and pins.
        settings["periods"] = last
    return replace(case, settings=settings, tables={**case.tables, **tables}, warnings=tuple(_losses(case, tables)))


def _losses(case: Case, later: Mapping[str, Sequence[Record]]) -> Iterator[str]:
    """What `case` had, and its `later` tables lack."""
    last = case.periods
    calendar = Calendar.of(case.settings)

    lasting = {_pair(row) for row in later["offers"] if row["period"] in (None, last)}
    ending = dict.fromkeys(_pair(row) for row in case.tables["offers"] if _pair(row) not in lasting)
    if ending:
        products = case.names("products", "product")
        suppliers = case.names("suppliers", "supplier")
        names = some_of([f"{products[product]} from {suppliers[supplier]}" for product, supplier in ending])
        yield f"Dated offers do not reach the new last period, {calendar.label(last + 1)}: {names}."

    if later["limits"] and all(row["period"] not in (None, last) for row in later["limits"]):
        yield f"{calendar.label(last + 1)} has no budget and no storage limit yet."

    kept = {row["scenario"] for row in later["scenarios"]}
    over = dict.fromkeys(row["scenario"] for row in case.tables["scenarios"] if row["scenario"] not in kept)
    if over:
        yield f"Scenarios that lie wholly in the past are removed: {some_of(list(over))}."


def _earlier(rows: Sequence[Record]) -> list[Record]:
    return [{**row, "period": _one_less(row["period"])} for row in rows if row["period"] != 1]


def _spans_earlier(rows: Sequence[Record]) -> list[Record]:
    return [
        {**row, "from_period": _one_less(row["from_period"]), "to_period": _one_less(row["to_period"])}
        for row in rows
        if row["to_period"] != 1
    ]


def _incidents_earlier(rows: Sequence[Record]) -> list[Record]:
    """A day stays as it is, so an incident that ends on a day is kept as history."""

    def earlier(cell: str | None) -> str | None:
        return str(_one_less(int(cell))) if cell and cell.isdecimal() else cell

    return [
        {**row, "from_period": earlier(row["from_period"]), "to_period": earlier(row["to_period"])}
        for row in rows
        if row["to_period"] != "1"
    ]


def _with_days(contract: Record, calendar: Calendar) -> Record:
    """What was ordered in the period that is dropped stays under the contract, which no period's number could say."""
    cells = {name: contract[name] for name in ("from_period", "to_period")}
    days = days_of(contract["from_period"], contract["to_period"], calendar)
    return {**contract, **{name: cells[name] and day.isoformat() for name, day in zip(cells, days, strict=True)}}


def _one_less(period: int | None) -> int | None:
    return None if period is None else max(1, period - 1)


def _offers_kept_for(late_orders: Sequence[Record], before: Sequence[Record], after: Sequence[Record]) -> list[Record]:
    """An open order needs an offer in its period. An offer that has ended is kept for it, but takes no new order."""
    offered = {(_pair(row), row["period"]) for row in after}
    ended = {_pair(row): row for row in before if row["period"] == 1}
    needed = dict.fromkeys((_pair(row), row["period"]) for row in late_orders)
    return [
        {**ended[pair], "period": period, "capacity": 0, "backup_capacity": None}
        for pair, period in needed
        if (pair, None) not in offered and (pair, period) not in offered
    ]


def _pair(row: Record) -> tuple[str, str]:
    return row["product"], row["supplier"]
