"""Compare an upload with a workspace. The result is its preview, and the content that confirming it would store."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from django.utils import timezone

from optimizer.errors import BadInput
from optimizer.options import did_you_mean
from optimizer.text import some_of
from procurement.accounts.models import Workspace
from procurement.casefile.case import TextTables
from procurement.casefile.choices import Choices, Reading
from procurement.casefile.errors import Report
from procurement.casefile.intake.catalogue import Catalogue
from procurement.casefile.intake.glance import at_a_glance
from procurement.casefile.intake.upload import Stored, Upload, take_in
from procurement.casefile.merging import Merger
from procurement.casefile.setting_words import setting_changes
from procurement.casefile.sheets import Grid
from procurement.casefile.tables import OPEN_ORDERS, SETTINGS, TABLES
from procurement.catalog.reading import read_case, read_text
from procurement.exchange.preview import MAX_SHOWN, Missing, Preview, Progress, by_table, changes_between
from procurement.exchange.records import INTAKES
from procurement.ledger.case import order_edits

OFFER_FIELDS = ("unit_price", "pack_price", "pack_size", "lead_time_days", "min_order")


@dataclass
class Content:
    # The whole case as it is to be. None if the upload leaves the case alone.
    case: TextTables | None = None
    # By kind of record, what its `Intake.store` takes.
    records: dict[str, Any] = field(default_factory=dict)


def preview_of(
    workspace: Workspace,
    grids: Sequence[Grid],
    reading: Reading,
    report: Report,
    progress: Progress,
    *,
    changes_the_case: bool,
) -> tuple[Preview, Content | None]:
    """The content is None if the upload cannot be stored yet."""
    choices = reading.choices
    today = timezone.localdate()
    stored = _stored(workspace, choices, report)
    upload = Upload(stored.catalogue, stored.settings)
    preview = Preview()
    content = None
    progress("Checking the rows")
    try:
        sheets = list(zip(grids, reading.sheets, strict=True))
        take_in(upload, sheets, choices, stored, today, report, changes_the_case=changes_the_case)
        if not _missing(upload, choices):
            progress("Comparing them with the stored ones")
            content = _compare(workspace, upload, choices, preview, report)
            preview.figures = at_a_glance(upload, today, report)
            _offer_a_plan(workspace, upload, preview)
    except BadInput as error:
        content = None
        preview = Preview().refuse(error.problems)
    preview.missing = _missing(upload, choices)
    preview.has_repeats = report.has_repeats
    return preview, content


def _stored(workspace: Workspace, choices: Choices, report: Report) -> Stored:
    def merger() -> Merger:
        return Merger(
            read_text(workspace),
            report,
            choices.mode,
            choices.repeats,
            choices.new_penalty,
            order_edits(workspace),
            new_criticality=choices.new_criticality,
        )

    products = workspace.product_set.values_list("code", "name", "unit")
    suppliers = workspace.supplier_set.values_list("code", "name")
    offers = workspace.offer_set.filter(period=None).values_list("product__code", "supplier__code", *OFFER_FIELDS)
    tables = {
        "products": [{"product": code, "name": name, "unit": unit} for code, name, unit in products],
        "suppliers": [{"supplier": code, "name": name} for code, name in suppliers],
        "offers": [dict(zip(("product", "supplier", *OFFER_FIELDS), row, strict=True)) for row in offers],
    }
    return Stored(read_case(workspace, (SETTINGS.name,)).settings, Catalogue(tables), merger)


def _missing(upload: Upload, choices: Choices) -> list[Missing]:
    """The codes that the user has yet to agree to create. In a workspace with none, every code is new as a rule."""
    merger = upload.merger
    if merger is None:
        return []
    is_agreed = choices.create_missing or not (merger.before.tables["products"] or merger.before.tables["suppliers"])
    if is_agreed and not merger.needs_criticality:
        return []
    missing = []
    for table, codes in merger.missing.items():
        hint = partial(did_you_mean, known=[row[TABLES[table].key[0]] for row in merger.before.tables[table]])
        missing.append(Missing(table, len(codes), [(code, hint(code)) for code in codes[:MAX_SHOWN]]))
    return missing


def _compare(workspace: Workspace, upload: Upload, choices: Choices, preview: Preview, report: Report) -> Content:
    content = Content()
    if upload.case and upload.merger:
        before = upload.merger.before
        content.case = upload.case.to_text()
        preview.tables = changes_between(before, upload.case, content.case)
        preview.settings = setting_changes(before.settings, upload.case.settings)
        _warn_of_orders_that_stay(upload, report)
    for name, intake in INTAKES.items():
        if intake.is_in(upload):
            changes, content.records[name] = intake.compare(workspace, upload, choices, report)
            preview.tables += by_table(changes)
    return content


def _warn_of_orders_that_stay(upload: Upload, report: Report) -> None:
    """An order that has come drops out of the hospital's next export, and would be counted on a second time."""
    assert upload.case
    assert upload.merger
    if upload.lists_orders:
        stored = set(map(id, upload.merger.before.tables[OPEN_ORDERS.name]))
        if kept := [
            row["order"] or row["product"] for row in upload.case.tables[OPEN_ORDERS.name] if id(row) in stored
        ]:
            advice = "If they have come, choose to remove the rows that the upload lacks."
            report.warn("the upload", f"these open orders are not in it, and stay: {some_of(kept)}. {advice}")


def _offer_a_plan(workspace: Workspace, upload: Upload, preview: Preview) -> None:
    has_demand = bool(upload.case.tables["demand"]) if upload.case else workspace.demand_set.exists()
    has_offers = bool(upload.catalogue.offers)
    has_usage = bool(upload.history) or (not has_demand and workspace.usage_set.exists())
    preview.can_plan = has_offers and (has_demand or has_usage)
    if has_usage and has_offers:
        preview.forecast_periods = upload.forecast_periods(timezone.localdate())
        preview.replaces_demand = has_demand
