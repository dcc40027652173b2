"""Uploads of what has happened: usage, stock counts and deliveries. Each has a preview, and then stores just that."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
from django.utils import timezone

from optimizer.errors import BadInput
from optimizer.text import some_of
from procurement.accounts.models import User, Workspace
from procurement.casefile.case import cell_text
from procurement.casefile.choices import Choices
from procurement.casefile.columns import YEARS
from procurement.casefile.differences import Difference
from procurement.casefile.errors import Report, quoted
from procurement.casefile.intake.stock import Count
from procurement.casefile.intake.upload import Upload
from procurement.casefile.parsing import Row
from procurement.casefile.records import DELIVERIES
from procurement.casefile.usage import UNLESS_COMPLETE
from procurement.catalog.models import Product, Settings, Supplier
from procurement.catalog.reading import rows_checksum
from procurement.forecasting.actions import NEEDS_DATES, store_usage, with_days_out
from procurement.forecasting.models import Usage
from procurement.ordering.counting import Counted, record_counts
from procurement.periods import day_text
from procurement.scorecards.models import Delivery

IF_PARTIAL = "If it covers only some products, say so under Numbers and dates."
# The differences for the preview, and the content that confirming it would store.
Changes = tuple[list[Difference], Any]


class DeliveryRow(NamedTuple):
    supplier: str
    due_date: date
    delivered_on: date | None
    ordered: int | None
    delivered: int | None
    rejected: int | None
    order: str
    product: str


@dataclass(frozen=True)
class Intake:
    """How one kind of record is taken in."""

    is_in: Callable[[Upload], object]
    # Gives what would change, and what `store` needs to do that, as plain data.
    compare: Callable[[Workspace, Upload, Choices, Report], Changes]
    store: Callable[[Workspace, Any, User], None]
    # The tables that a preview rests on.
    models: tuple[Any, ...]
    # The route and the title of the page that shows these records.
    home: str
    home_name: str

    def checksum(self, workspace: Workspace) -> str:
        return rows_checksum(workspace, self.models)


def _stop_at_problems(report: Report) -> None:
    if report.problems:
        raise BadInput(report.problems)


def _known_products(upload: Upload, codes: Collection[str], what: str, report: Report) -> set[str]:
    """A hospital's export has many items that are not planned here."""
    known = upload.catalogue.products.keys() & set(codes)
    if unknown := [quoted(code) for code in codes if code not in known]:
        if not known:
            raise BadInput([f"{what}: none of its codes is in products: {some_of(unknown)}."])
        report.warn(what, f"codes that are not in products are left out: {some_of(unknown)}.")
    return known


def _compare_usage(workspace: Workspace, upload: Upload, choices: Choices, report: Report) -> Changes:
    calendar = upload.calendar
    history = upload.history
    assert history
    if calendar.start_date is None:
        raise BadInput([NEEDS_DATES])
    periods = history.periods
    if not history.calendar.start_date:
        first = upload.first_period(timezone.localdate())
        periods = range(first - len(history.periods), first)
        if periods.start < calendar.period_of(date(YEARS[0], 1, 1)):
            raise BadInput([f"the upload: it spans {len(periods):,} periods, which reach back before {YEARS[0]}."])
        which = "just before the start date" if first == 1 else "the last that has ended"
        report.warn("the upload", f"its last numbered period is taken as {calendar.name(first - 1)}, {which}.")
    known = _known_products(upload, history.series, "the usage", report)
    usages = workspace.usage_set.select_related("product")
    stored = {each.product.code: each.by_period(calendar) for each in usages}
    stored_days = {each.product.code: each.days_out_by_period(calendar) for each in usages}
    renumbered = dict(zip(periods, history.periods, strict=True))

    def summary(used: dict[int, float], days_out: dict[int, float]) -> str:
        text = f"{sum(used.values()):,.0f} units from {calendar.name(min(used))} to {calendar.name(max(used))}"
        times = [f"{days:g} in {calendar.name(period)}" for period, days in sorted(days_out.items())]
        return f"{text}. Days out of stock: {some_of(times)}" if times else text

    # The periods for which the upload has a figure for any product.
    figures_by_period = zip(periods, zip(*history.series.values(), strict=True), strict=True)
    covered = {period for period, figures in figures_by_period if any(units is not None for units in figures)}
    uploaded = [code for code in history.series if code in known]
    absent = [] if choices.only_some_products else [code for code in stored if code not in known]
    absent = [code for code in absent if code in upload.catalogue.products]
    changes = []
    content = {}
    days_out = {}
    kept = set()
    for code in (*uploaded, *absent):
        before = stored.get(code, {})
        first_stored = min(before, default=periods.stop)
        figures = history.series.get(code, [None] * len(periods))
        used = {}
        for period, units in zip(periods, figures, strict=True):
            if units is not None:
                used[period] = units or 0.0
            elif period in covered and period > first_stored and period not in before:
                # The product was in use before, so a period without a row is one of no use.
                used[period] = 0.0
        for period in history.maybe_partial & used.keys():
            if before.get(period, 0) > used[period]:
                kept.add(period)
                del used[period]
        after = before | used
        days_before = stored_days.get(code, {})
        # A file that gives no days out of stock at all leaves the stored ones as they are.
        if history.days_out and code in known:
            in_file = history.days_out.get(code, {})
            days_out[code] = {period: in_file.get(renumbered[period], 0.0) for period in used}
        days_after = with_days_out(days_before, days_out.get(code, {}))
        if after == before and days_after == days_before:
            continue
        content[code] = used
        if before:
            changes.append(Difference("usage", code, "usage", summary(before, days_before), summary(after, days_after)))
        else:
            changes.append(Difference("usage", code, "", "no row", summary(after, days_after)))
    if kept:
        names = " and ".join(map(calendar.name, sorted(kept)))
        report.warn(
            "the upload", f"it may cover only part of {names}, so larger stored figures stay. {UNLESS_COMPLETE}"
        )
    if unused := [quoted(code) for code in absent if code in content]:
        report.warn("the upload", f"it has no row for {some_of(unused)}, which is taken as no use. {IF_PARTIAL}")
    return changes, (content, days_out)


def _store_usage(workspace: Workspace, content: Any, by: User) -> None:
    used, days_out = msgspec.convert(content, list[dict[str, dict[int, float]]], str_keys=True)
    store_usage(workspace, used, days_out=days_out, by=by)


def _compare_counts(workspace: Workspace, upload: Upload, choices: Choices, report: Report) -> Changes:
    known = _known_products(upload, dict.fromkeys(count.product for count in upload.counts or ()), "the stock", report)
    counts = [count for count in upload.counts or () if count.product in known]
    if upload.settings["plan_from"] != "today":
        report.note("the stock", "plans begin on the start date here, so a count takes effect with the next period.")
    added = [(f"{count.product} on {day_text(count.day)}", _count_text(count)) for count in counts]
    return [Difference("counts", name, "", "no row", units) for name, units in added], counts


def _count_text(count: Count) -> str:
    dated = [f"{units:,} until {day_text(expires)}" for _, expires, units in count.lots or () if expires]
    return f"{count.quantity:,} units" + (f", of which {some_of(dated)}" if dated else "")


def _store_counts(workspace: Workspace, content: Any, by: User) -> None:
    record_counts(workspace, msgspec.convert(content, list[Counted]), by=by)


def _compare_deliveries(workspace: Workspace, upload: Upload, choices: Choices, report: Report) -> Changes:
    """The upload takes the place of its suppliers' stored deliveries that were due within its span."""
    parsed = upload.deliveries
    assert parsed
    if "delivered_on" not in parsed.given:
        report.refuse(parsed.rows[0].label, "the column delivered_on is missing.")
    for row in parsed.rows:
        day = row.cells["delivered_on"]
        if day and day > timezone.localdate():
            report.refuse(row.at("delivered_on"), f"{day_text(day)} is yet to come. Leave it blank until then.")
        if "rejected" in parsed.given and row.cells["delivered"] is not None:
            row.cells["rejected"] = row.cells["rejected"] or 0
        if (row.cells["rejected"] or 0) > (row.cells["delivered"] or 0):
            report.refuse(row.at("rejected"), "is more than the units delivered, which include the rejected ones.")
    _stop_at_problems(report)
    for row in parsed.rows:
        row.cells.update(order=row.cells["order"] or "", product=row.cells["product"] or "")
    _warn_of_parts(parsed.rows, report)
    uploaded = [DeliveryRow(*(row.cells[name] for name in DELIVERIES.by_name)) for row in parsed.rows]
    suppliers = list(dict.fromkeys(delivery.supplier for delivery in uploaded))
    _warn_of_unknown_suppliers(upload, suppliers, report)
    due_dates = [delivery.due_date for delivery in uploaded]
    stored = workspace.delivery_set.filter(supplier__in=suppliers, due_date__range=(min(due_dates), max(due_dates)))

    # A stored delivery that the upload repeats stays as it is. Two deliveries can be alike, so they are counted.
    to_add = Counter(uploaded)
    removed_ids = []
    changes: list[Difference] = []
    for pk, *cells in stored.order_by("pk").values_list("pk", *DELIVERIES.by_name):
        delivery = DeliveryRow(*cells)
        if to_add[delivery]:
            to_add[delivery] -= 1
        else:
            removed_ids.append(pk)
            label = f"{len(changes) + 1}. {delivery.supplier}"
            changes.append(Difference("deliveries", label, "", _delivery_text(delivery), "no row"))
    added = list(to_add.elements())
    for delivery in added:
        label = f"{len(changes) + 1}. {delivery.supplier}"
        changes.append(Difference("deliveries", label, "", "no row", _delivery_text(delivery)))
    return changes, (removed_ids, added)


def _delivery_text(delivery: DeliveryRow) -> str:
    cells = zip(DELIVERIES.by_name, delivery, strict=True)
    shown = [(name, value) for name, value in cells if name != "supplier" and value not in (None, "")]
    return ", ".join(f"{name} {cell_text(value)}" for name, value in shown)


def _warn_of_unknown_suppliers(upload: Upload, suppliers: Sequence[str], report: Report) -> None:
    known = {name for code, row in upload.catalogue.suppliers.items() for name in (code, row["name"])}
    if unknown := [quoted(name) for name in suppliers if name not in known]:
        report.warn(
            "the upload", f"{len(unknown):,} of its suppliers are not yours, so they rate nobody: {some_of(unknown)}."
        )


def _warn_of_parts(rows: Sequence[Row], report: Report) -> None:
    """Rows with no reference count as an order each, which halves the fill rate of an order that came in two parts."""
    alike = defaultdict(list)
    for row in rows:
        cells = row.cells
        if not cells["order"] and 0 < (cells["delivered"] or 0) < (cells["ordered"] or 0):
            alike[cells["supplier"], cells["product"], cells["due_date"], cells["ordered"]].append(row)
    if parts := next((each for each in alike.values() if len(each) > 1), None):
        report.warn(
            f"{parts[0].label}, rows {some_of([str(row.number) for row in parts])}",
            "these look like parts of one order, but each counts as an order of its own, which lowers the fill rate. "
            "Add a column with the order's reference.",
        )


def _store_deliveries(workspace: Workspace, content: Any, by: User) -> None:
    removed, added = msgspec.convert(content, tuple[list[int], list[DeliveryRow]])
    workspace.delivery_set.filter(pk__in=removed).delete()
    rows = (Delivery(workspace=workspace, **dict(zip(DELIVERIES.by_name, row, strict=True))) for row in added)
    Delivery.objects.bulk_create(rows, batch_size=2000)


INTAKES = {
    "usage": Intake(
        attrgetter("history"), _compare_usage, _store_usage, (Settings, Product, Usage), "forecasts", "Forecast"
    ),
    "counts": Intake(attrgetter("counts"), _compare_counts, _store_counts, (Product,), "stock", "Stock"),
    "deliveries": Intake(
        attrgetter("deliveries"),
        _compare_deliveries,
        _store_deliveries,
        (Supplier, Delivery),
        "scorecards",
        "Performance",
    ),
}
