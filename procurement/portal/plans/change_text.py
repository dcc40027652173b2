"""Changes in a plan's data as a buyer reads them: in sentences, with names and dates."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from functools import cached_property

from procurement import wording
from procurement.casefile.columns import title_of
from procurement.casefile.differences import Difference
from procurement.casefile.incidents import day_in
from procurement.casefile.tables import TABLES
from procurement.ordering.incident_text import incident_sentence
from procurement.periods import Calendar, day_text
from procurement.planning.cache import cached_for_plan
from procurement.planning.models import Plan, Snapshot

Row = dict[str, str]


class ChangeText:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.calendar = plan.dated_calendar

    def sentences(self, changes: Iterable[Difference]) -> list[str]:
        """Several cells of one order or incident make one sentence."""
        by_row = {(change.table, change.row, self.sentence(change)): None for change in changes}
        return [sentence for _, _, sentence in by_row]

    def sentence(self, change: Difference) -> str:
        old, new = change.whole_rows
        if change.table == "open_orders":
            return self._order_change(old, new)
        if change.table == "incidents":
            return self._incident_change(old, new)
        row = new or old or {}
        if change.table == "products" and change.column == "stock":
            return self._count(change, row)
        if change.table == "products" and change.column == "opening_stock":
            before, after = int(change.before), int(change.after)
            return f"The stock of {self._name('product', row)} went from {before:,} to {after:,}."
        return self._any_change(change, row)

    def incident(self, row: Row) -> str:
        products = [self._name("product", row)] if row.get("product") else []
        cells = {"from_period": "", "to_period": ""} | row
        return incident_sentence(cells, self._name("supplier", row), products, self.calendar)

    def _incident_change(self, old: Row | None, new: Row | None) -> str:
        if new is None:
            return f"This no longer holds: {self.incident(old or {})}."
        if old is None:
            return f"{self.incident(new)}."
        if self.incident(old) == self.incident(new):
            return f"{self.incident(new)}. The note on this has changed."
        return f"{self.incident(new)}. Before, it was: {self.incident(old)}."

    def _order_change(self, old: Row | None, new: Row | None) -> str:
        if new is None:
            return f"No longer on order: {self._order(old or {})}."
        if not int(new.get("quantity", 0)):
            units = f"{int(old['quantity']):,} of " if old and int(old.get("quantity", 0)) else ""
            reference = f" ({new['order']})" if "order" in new else ""
            return f"{self._name('supplier', new)} will not deliver {units}{self._name('product', new)}{reference}."
        if old is None:
            return f"Now on order: {self._order(new)}."
        return f"Now on order: {self._order(new)}. Before, it was {self._order(old)}."

    def _order(self, row: Row) -> str:
        """Such as "324 of Gloves from Borealis at EUR 6.50, due on 3 Feb 2027 (PO-7)"."""
        units = int(row.get("quantity", 0))
        text = f"{f'{units:,} of ' if units else ''}{self._name('product', row)} from {self._name('supplier', row)}"
        if units and "unit_price" in row:
            text += f" at {self.plan.currency} ".rstrip() + f" {wording.price(Decimal(row['unit_price']))}"
        if row.get("kind") == "emergency":
            text += ", as an emergency"
        text += f", due on {_day(row['due_date'])}" if "due_date" in row else f", due in {self._name('period', row)}"
        return f"{text} ({row['order']})" if "order" in row else text

    def _count(self, change: Difference, row: Row) -> str:
        product = self._name("product", row)
        stock = f"{int(change.after):,} on hand, where {int(change.before):,} were expected"
        if "counted" not in row:
            return f"{product} has {stock}."
        return f"{product} was counted at {int(row['counted']):,} on {_day(row['counted_on'])}. That leaves {stock}."

    def _any_change(self, change: Difference, row: Row) -> str:
        table = TABLES[change.table]
        names = [self._name(column, row) for column in table.key_columns if column in row]
        subject = f"{table.title} ({', '.join(names)})" if names else table.title
        if change.column:
            return f"{subject}: {_column(change.column)} went from {change.before} to {change.after}."
        cells = [f"{_column(column)} {value}" for column, value in row.items() if column not in table.key_columns]
        details = f", with {', '.join(cells)}" if cells else ""
        return f"{subject}: a row was {'removed' if change.whole_rows[1] is None else 'added'}{details}."

    def _name(self, column: str, row: Row) -> str:
        cell = row[column]
        if column == "period" and cell.isdecimal():
            return self.calendar.label(int(cell))
        return self._names.get(column, {}).get(cell) or cell

    @cached_property
    def _names(self) -> dict[str, dict[str, str]]:
        workspace = self.plan.workspace
        return {
            "product": dict(workspace.product_set.values_list("code", "name")),
            "supplier": self.plan.supplier_names | dict(workspace.supplier_set.values_list("code", "name")),
        }


def incidents_allowed_for(plan: Plan) -> list[str]:
    """The incidents that were not over when the plan begins."""
    rows = cached_for_plan(plan, "incidents", lambda: Snapshot.read_rows(plan.snapshot_id, "incidents"))
    text = ChangeText(plan)
    if text.calendar.start_date:
        first_day = plan.today or text.calendar.start(1)
        rows = [row for row in rows if not _ended_before(row["to_period"], first_day, text.calendar)]
    return [text.incident(row) for row in rows]


def _ended_before(cell: str, day: date, calendar: Calendar) -> bool:
    return bool(cell) and (day_in(cell) or calendar.end(int(cell))) < day


def _column(name: str) -> str:
    return {"mean": "expected use", "sd": "spread of use"}.get(name) or title_of(name).lower()


def _day(cell: str) -> str:
    return day_text(date.fromisoformat(cell))
