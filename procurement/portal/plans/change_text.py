"""Changes in a plan's data as a buyer reads them: in sentences, with names and dates."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property

from procurement import wording
from procurement.casefile.columns import column_words
from procurement.casefile.differences import Difference
from procurement.casefile.incidents import day_in
from procurement.casefile.tables import TABLES
from procurement.ledger.models import AWAITED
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
        by_row = {(change.table, change.row, self.sentence(change)): None for change in _with_moves_joined(changes)}
        return [sentence for _, _, sentence in by_row]

    def sentence(self, change: Difference) -> str:
        old, new = change.whole_rows
        if change.table == "open_orders":
            return self._order_change(old, new)
        if change.table == "incidents":
            return self._incident_change(old, new)
        row = new or old or {}
        if change.table == "limits" and "period" in row and change.column in ("", "budget") and "storage" not in row:
            return self._budget_change(row["period"], new)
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
            return f"{'Has come' if self._has_come(new) else 'Now on order'}: {self._order(new)}."
        if self._has_come(new):
            return f"Has come: {self._order(new)}. The plan counted on {self._order(old)}."
        return f"Now on order: {self._order(new)}. Before, it was {self._order(old)}."

    def _has_come(self, row: Row) -> bool:
        """To a plan, what came after it was made is still an order."""
        lines = self.plan.workspace.orderline_set.filter(order__code=row.get("order"), product_code=row["product"])
        return lines.filter(accepted__gt=0).exclude(AWAITED).exists()

    def _budget_change(self, period: str, new: Row | None) -> str:
        """An order that is paid from one period and comes in another changes this figure too."""
        label = self.calendar.label(int(period))
        if new is None or "budget" not in new:
            return f"The money that a plan may use in {label} is now that of the usual budget."
        return f"A plan may now use {wording.money(Decimal(new['budget']), self.plan.currency)} in {label}."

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
        if "written_off" in row:
            return f"{int(row['written_off']):,} of {product} were written off or blocked. That leaves {stock}."
        if "counted" not in row:
            return f"{product} has {stock}."
        return f"{product} was counted at {int(row['counted']):,} on {_day(row['counted_on'])}. That leaves {stock}."

    def _any_change(self, change: Difference, row: Row) -> str:
        table = TABLES[change.table]
        names = [self._name(column, row) for column in table.key_columns if column in row]
        subject = f"{table.title} ({', '.join(names)})" if names else table.title
        if change.column:
            return f"{subject}: {column_words(change.column)} went from {change.before} to {change.after}."
        cells = [f"{column_words(column)} {value}" for column, value in row.items() if column not in table.key_columns]
        details = f", with {', '.join(cells)}" if cells else ""
        return f"{subject}: a row was {'removed' if change.whole_rows[1] is None else 'added'}{details}."

    def _name(self, column: str, row: Row) -> str:
        cell = row[column]
        if column == "period" and cell.isdecimal():
            return self.calendar.label(int(cell))
        return self._names.get("product" if column == "substitute" else column, {}).get(cell) or cell

    @cached_property
    def _names(self) -> dict[str, dict[str, str]]:
        workspace = self.plan.workspace
        return {
            "product": dict(workspace.product_set.values_list("code", "name")),
            "supplier": self.plan.supplier_names | dict(workspace.supplier_set.values_list("code", "name")),
        }


def _with_moves_joined(changes: Iterable[Difference]) -> list[Difference]:
    """An order that moves to another period is one row removed and another added. To a buyer that is one change."""
    joined: list[Difference] = []
    places: dict[tuple[str, ...], int] = {}
    for change in changes:
        old, new = change.whole_rows
        row = new or old or {}
        if change.table == "open_orders" and "order" in row and not (old and new):
            key = (row["order"], row["product"], row.get("kind", ""))
            other_old, other_new = joined[places[key]].whole_rows if key in places else (old, new)
            if bool(other_old) != bool(old):
                joined[places.pop(key)] = replace(change).with_rows(old or other_old, new or other_new)
                continue
            places[key] = len(joined)
        joined.append(change)
    return joined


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


def _day(cell: str) -> str:
    return day_text(date.fromisoformat(cell))
