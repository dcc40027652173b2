"""`wardplan prepare`"""

import argparse
import io
import math
import sys
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from optimizer.text import some_of
from procurement.casefile.case import Case, Record, sheets_of
from procurement.casefile.errors import CaseError, Report, quoted
from procurement.casefile.intake.catalogue import Catalogue
from procurement.casefile.intake.glance import at_a_glance
from procurement.casefile.intake.upload import Stored, Upload, take_in
from procurement.casefile.merging import Merger
from procurement.casefile.reading import files_in, read_grids
from procurement.casefile.recommended import new_case
from procurement.casefile.tables import DEMAND, TABLES
from procurement.casefile.validation import validate
from procurement.casefile.writing import case_zip
from procurement.cli.arguments import add_notation_arguments
from procurement.cli.forecast import forecast_rows
from procurement.cli.reading import add_sheet_arguments, reading_by
from procurement.cli.terminal import print_figures, print_notes, print_warnings
from procurement.cli.today import add_today_argument
from procurement.ledger.lots import InLot, Shelves
from procurement.periods import DAYS_IN, day_text

NEEDED = {
    "offers": "no sheet has prices. Add an item list, or name its column of prices with --column price HEADING.",
    "demand": "no sheet has past usage, or demand. Add an export with a product, a date and a quantity in each row.",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="an item list, usage, stock and open orders, in any order")
    add("--output", type=Path, required=True, metavar="CASE", help="the folder to write; new, empty or a case")
    add_today_argument(parser)
    add("--complete", action="store_true", help="the first and the last month of usage are whole, however they look")
    add("--repeats", choices=("first", "last"), default="refuse", help="which of two prices for one offer to read")
    add_notation_arguments(parser)
    add_sheet_arguments(parser, any_table=True)


def run(arguments: argparse.Namespace) -> int:
    today = arguments.today or date.today()
    _check_output(arguments.output, arguments.files)
    report = Report()
    try:
        upload = _read(arguments, today, report)
        figures = at_a_glance(upload, today, report)
        case = _case_of(upload, today, report)
    finally:
        print_notes(report.notes)
        print_warnings(report.warnings)
    _write(case, arguments.output)
    print_figures(figures)
    print(f"The case is in {arguments.output}. `wardplan solve` makes its plan.", file=sys.stderr)
    return 0


def _read(arguments: argparse.Namespace, today: date, report: Report) -> Upload:
    grids = read_grids(files_in(arguments.files, report), report, arguments.encoding)
    sheets, choices, *_ = reading_by(arguments, grids, report, today)
    start = new_case(today)
    stored = Stored(start.settings, Catalogue(), lambda: Merger(start.to_text(), report, repeats=arguments.repeats))
    upload = Upload(stored.catalogue, stored.settings)
    try:
        take_in(upload, list(zip(grids, sheets, strict=True)), choices, stored, today, report)
    except CaseError as error:
        # The warnings are printed with the notes.
        raise CaseError([problem for problem in error.problems if not problem.endswith("(warning)")]) from None
    return upload


def _case_of(upload: Upload, today: date, report: Report) -> Case:
    case = upload.case or new_case(today)
    tables = {**case.tables, DEMAND.name: _demand(upload, case, today, report)}
    if missing := [f"the sheets: {problem}" for name, problem in NEEDED.items() if not tables[name]]:
        raise CaseError(missing)
    tables["products"] = _with_stock(upload, case, tables[DEMAND.name], today, report)
    tables["lots"] = [*tables["lots"], *_lots(upload, tables["products"])]
    if upload.deliveries:
        report.warn(
            upload.deliveries.rows[0].label, "past deliveries are not read here. In the portal they rate suppliers."
        )
    report.note("settings", "they are those of a new workspace, and are in settings.csv to be changed.")
    return validate(sheets_of(replace(case, tables=tables).to_text()))


def _demand(upload: Upload, case: Case, today: date, report: Report) -> Sequence[Record]:
    """A forecast for each product that has usage. The others keep any demand that the sheets gave."""
    history = upload.history
    if history is None:
        return case.tables[DEMAND.name]
    known = upload.catalogue.products
    if unknown := [quoted(code) for code in history.series if code not in known]:
        report.warn("usage", f"codes that are not in the item list are left out: {some_of(unknown)}.")
    if upload.calendar.start_date is None:
        raise CaseError(["settings: a forecast from usage needs a start_date."])
    history = replace(history, series={code: series for code, series in history.series.items() if code in known})
    first = upload.first_period(today)
    past = range(history.periods.start, first) if history.calendar.start_date else history.periods
    defaults = {column.name: column.default for column in DEMAND.columns}
    forecast = [
        defaults | {"product": code, "period": first + ahead - 1, "mean": mean, "sd": sd}
        for code, ahead, mean, sd in forecast_rows(history, past, upload.forecast_periods(today), set(), report)
    ]
    forecast_products = {row["product"] for row in forecast}
    return [*forecast, *(row for row in case.tables[DEMAND.name] if row["product"] not in forecast_products)]


def _with_stock(upload: Upload, case: Case, demand: Sequence[Record], today: date, report: Report) -> list[Record]:
    """A case has today's stock, so the use that is expected since an earlier count is taken off."""
    products = case.tables["products"]
    if upload.counts is None and not any(row["opening_stock"] for row in products):
        report.warn("stock", "no sheet has any, so the shelves are taken to be empty.")
    latest = {count.product: count for count in sorted(upload.counts or (), key=lambda count: count.day)}
    if unknown := [quoted(code) for code in latest if code not in upload.catalogue.products]:
        report.warn("stock", f"codes that are not in the item list are left out: {some_of(unknown)}.")
    if (earliest := min((count.day for count in latest.values()), default=today)) < today:
        report.warn("stock", f"it was counted from {day_text(earliest)} on. The expected use since then is taken off.")
    period = upload.first_period(today)
    use = {row["product"]: row["mean"] for row in demand if row["period"] == period}
    period_days = Decimal(float(DAYS_IN[upload.settings["period_length"]]))
    stock = {
        code: max(0, math.floor(count.quantity - use.get(code, 0) * (today - count.day).days / period_days))
        for code, count in latest.items()
    }
    return [{**row, "opening_stock": stock.get(row["product"], row["opening_stock"])} for row in products]


def _lots(upload: Upload, products: Sequence[Record]) -> Iterator[Record]:
    """Those of each product's latest count. The use since then came from the lots that expire first."""
    latest = {count.product: count for count in sorted(upload.counts or (), key=lambda count: count.day)}
    for row in products:
        if (count := latest.get(row["product"])) and count.lots:
            shelves = Shelves(count.quantity, (InLot(*each) for each in count.lots))
            shelves.take(count.quantity - row["opening_stock"])
            for lot, expires, quantity in shelves.lots:
                if expires:
                    yield {"product": count.product, "quantity": quantity, "expires": str(expires), "lot": lot or None}


def _check_output(folder: Path, inputs: Sequence[Path]) -> None:
    """Only a case's own files are ever written over, and never one that is being read."""
    if folder.exists() and not folder.is_dir():
        raise CaseError([f"{folder}: this is a file. Name a folder for the case."])
    if any(folder.resolve() in (path.resolve(), path.resolve().parent) for path in inputs):
        raise CaseError([f"{folder}: the sheets lie in this folder. Name another for the case."])
    names = {f"{table}.csv" for table in TABLES}
    others = [each.name for each in folder.iterdir() if each.name not in names] if folder.exists() else []
    if others := [name for name in others if not name.startswith(".")]:
        raise CaseError([f"{folder}: it holds other files than a case's: {some_of(others)}. Name a new folder."])


def _write(case: Case, folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        zipfile.ZipFile(io.BytesIO(case_zip(case))).extractall(folder)
    except OSError as error:
        raise CaseError([f"{folder}: cannot be written: {error.strerror}."]) from error
