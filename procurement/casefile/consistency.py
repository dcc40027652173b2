"""Apply the rules that span cells and tables. A cell that was refused itself is not complained of again."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from optimizer.text import some_of
from procurement.casefile import rules
from procurement.casefile.case import Record
from procurement.casefile.conversion import offer_in
from procurement.casefile.errors import Report, quoted
from procurement.casefile.parsing import Row
from procurement.casefile.rolling import SPANNING
from procurement.casefile.tables import CONTRACTS, DATA_TABLES, INCIDENTS, OFFERS, OPEN_ORDERS, PINS, SETTINGS
from procurement.periods import Calendar

Rows = Mapping[str, Sequence[Row]]


def check_consistency(settings: Record, rows: Rows, report: Report) -> None:
    checks = _Checks(settings, rows, report)
    checks.start_day()
    checks.plan_from()
    checks.products()
    checks.periods()
    checks.offers()
    checks.ratings()
    checks.spans()
    checks.scenarios()
    checks.incidents()
    checks.shelves()
    if "offers" not in report.unreadable and len(settings) == len(SETTINGS.columns):
        checks.rows_that_need_an_offer()


class _Checks:
    def __init__(self, settings: Record, rows: Rows, report: Report) -> None:
        self.settings = settings
        self.rows = rows
        self.report = report
        with_demand = (row.cells["period"] for row in self.having("demand", "period"))
        self.last_period: int = settings.get("periods") or max(with_demand, default=0)

    def having(self, table: str, *columns: str) -> list[Row]:
        """The rows in which none of these cells was refused."""
        wanted = set(columns)
        return [row for row in self.rows[table] if wanted <= row.cells.keys()]

    def complain(self, row: Row, column: str, complaint: str | None) -> None:
        if complaint:
            value = row.cells[column]
            self.report.refuse(row.at(column), complaint if value is None else f"{quoted(value)} {complaint}")

    def start_day(self) -> None:
        if self.settings.get("start_day") and not Calendar.of(self.settings).start_day:
            doubt = "has no effect, since the start date is not the last day of a month that is too short for it."
            self.report.warn("settings, start_day", doubt)

    def plan_from(self) -> None:
        if self.settings.get("plan_from") == "today" and not self.settings.get("start_date"):
            self.report.warn("settings, plan_from", "has no effect without the setting start_date.")

    def products(self) -> None:
        """One complaint serves for all, since a sheet with no such column would get one for each product."""
        if "criticality" not in self.settings:
            return
        rows = self.having("products", "shortage_penalty", "criticality")
        unranked = [row for row in rows if rules.penalty_missing(row.cells, self.settings)]
        if unranked:
            first, *others = unranked
            also = f" The same holds for {some_of([f'row {row.number}' for row in others])}." if others else ""
            self.complain(first, "shortage_penalty", f"{rules.penalty_missing(first.cells, self.settings)}{also}")

    def incidents(self) -> None:
        for row in self.having("incidents", "change", "value"):
            self.complain(row, "value", rules.delay_not_whole(row.cells["change"], row.cells["value"]))
        for table in (INCIDENTS, CONTRACTS) if "start_date" in self.settings else ():
            for row in self.having(table.name, "from_period", "to_period"):
                if found := rules.incident_contradiction(row.cells, Calendar.of(self.settings), table.noun):
                    self.complain(row, *found)

    def shelves(self) -> None:
        for row in self.having("products", "shelf_life", "shelf_life_days"):
            length = self.settings.get("period_length", "month")
            self.complain(row, "shelf_life_days", rules.shelf_lives_disagree(row.cells, length))
        for row in self.having("substitutes", "product", "substitute"):
            self.complain(row, "substitute", rules.own_substitute(row.cells["product"], row.cells["substitute"]))
        for row in self.having("lots", "expires") if "start_date" in self.settings else ():
            self.complain(row, "expires", rules.day_without_dates(row.cells["expires"], Calendar.of(self.settings)))
        lots = defaultdict(list)
        for row in self.having("lots", "product", "quantity"):
            lots[row.cells["product"]].append(row)
        for product in self.having("products", "product", "opening_stock") if lots else ():
            if own := lots.get(product.cells["product"]):
                in_lots = sum(row.cells["quantity"] for row in own)
                self.complain(own[-1], "product", rules.lots_beyond_stock(in_lots, product.cells["opening_stock"]))

    def periods(self) -> None:
        for row in self.having("demand", "period"):
            self.complain(row, "period", rules.period_past_horizon(row.cells["period"], self.settings.get("periods")))
        if not self.last_period:
            return
        for table in DATA_TABLES:
            # A row that must have a period, such as a pin, is refused there rather than doubted.
            if "period" not in table.by_name or table.by_name["period"].required:
                continue
            late = [row for row in self.having(table.name, "period") if (row.cells["period"] or 0) > self.last_period]
            if late:
                others = f", like {len(late) - 1:,} more rows" if late[1:] else ""
                doubt = f"lies after period {self.last_period}, the last to plan, so it has no effect{others}."
                self.report.warn(late[0].at("period"), doubt)

    def offers(self) -> None:
        offers = self.having("offers", "product", "supplier", "period")
        general = {_pair(row) for row in offers if row.cells["period"] is None}
        packed = {_pair(row) for row in offers if row.cells["period"] is None and row.cells.get("pack_size")}
        unpacked = []
        for row in self.having("offers", *OFFERS.by_name):
            cells = row.cells
            has_price = cells["unit_price"] is not None or cells["pack_price"] is not None
            self.complain(
                row, "unit_price", rules.price_missing(has_price, bool(cells["period"]), _pair(row) in general)
            )
            if found := rules.alternatives_disagree(cells, self.settings.get("period_length", "month")):
                self.complain(row, *found)
            if cells["pack_price"] is not None and not cells["pack_size"] and _pair(row) not in packed:
                unpacked.append(row)
        if unpacked:
            others = f", like {len(unpacked) - 1:,} more rows" if unpacked[1:] else ""
            self.report.warn(unpacked[0].at("pack_price"), f"has no pack size, so it is the price of one unit{others}.")

    def ratings(self) -> None:
        if "max_rating" not in self.settings:
            return
        kinds = {row.cells["criterion"]: row.cells["kind"] for row in self.having("criteria", "criterion", "kind")}
        for row in self.having("ratings", "criterion", "value"):
            kind = kinds.get(row.cells["criterion"], "")
            self.complain(row, "value", rules.rating_off_scale(row.cells["value"], kind, self.settings["max_rating"]))

    def spans(self) -> None:
        for table in SPANNING:
            for row in self.having(table, "from_period", "to_period"):
                complaint = rules.periods_reversed(row.cells["from_period"], row.cells["to_period"])
                self.complain(row, "to_period", complaint)

    def scenarios(self) -> None:
        for row in self.having("scenarios", "change", "value"):
            self.complain(row, "value", rules.delay_not_whole(row.cells["change"], row.cells["value"]))
        for row in self.having("scenarios", "change", "supplier"):
            self.complain(row, "supplier", rules.supplier_on_demand(row.cells["change"], bool(row.cells["supplier"])))

    def rows_that_need_an_offer(self) -> None:
        offers = defaultdict(list)
        for row in self.having("offers", "product", "supplier"):
            offers[_pair(row)].append(row.cells)
        for row in self.having("price_breaks", "product", "supplier"):
            self.complain(row, "supplier", rules.break_without_offer(_pair(row) in offers))
        if self.last_period:
            self.lines(offers)

    def lines(self, offers: Mapping[tuple[str, str], Sequence[Record]]) -> None:
        """Open orders come first, since a pin has to fit into the capacity that they leave."""
        earlier: dict[object, list[Record]] = defaultdict(list)
        for table in (OPEN_ORDERS, PINS):
            for row in self.having(table.name, *table.by_name):
                terms = offers.get(_pair(row), [])
                has_refused_cell = any(len(cells) != len(OFFERS.columns) for cells in terms)
                if has_refused_cell:
                    continue
                offer = offer_in(terms, row.cells["period"], self.last_period, self.settings)
                beside = earlier[_pair(row), row.cells["period"]]
                found = rules.line_contradiction(row.cells, offer, self.settings, is_pin=table is PINS, beside=beside)
                if found:
                    self.complain(row, *found)
                beside.append(row.cells)


def _pair(row: Row) -> tuple[str, str]:
    return row.cells["product"], row.cells["supplier"]
