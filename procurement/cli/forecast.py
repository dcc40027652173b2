"""`wardplan forecast`"""

import argparse
import csv
import io
import sys
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path

from optimizer.text import some_of
from procurement.casefile.columns import Spelling
from procurement.casefile.errors import CaseError, CellError, Report, quoted
from procurement.casefile.intake.catalogue import Catalogue
from procurement.casefile.intake.glance import at_a_glance
from procurement.casefile.intake.upload import Stored, Upload, take_in
from procurement.casefile.merging import Merger
from procurement.casefile.notation import Notation
from procurement.casefile.reading import files_in, read_grids
from procurement.casefile.recommended import new_case
from procurement.casefile.records import USAGE
from procurement.casefile.tables import MAX_PERIODS
from procurement.casefile.usage import History
from procurement.casefile.writing import csv_cell
from procurement.cli.arguments import add_notation_arguments, whole_number
from procurement.cli.reading import add_sheet_arguments, reading_by
from procurement.cli.terminal import print_figures, print_notes, print_warnings, progress_bar
from procurement.forecasting.cleaning import clean, span_text, stock_outs_text
from procurement.forecasting.prediction import rounded
from procurement.forecasting.prediction.method import predict
from procurement.periods import DAYS_IN, Calendar, day_text

HEADER: Sequence[object] = ("product", "period", "mean", "sd")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("history", type=Path, metavar="HISTORY", help="a CSV file or workbook with product, period and quantity")
    add("--periods", type=whole_number(1, MAX_PERIODS), required=True, metavar="N", help="how many periods to forecast")
    add("--period-length", choices=list(DAYS_IN), default="month", help="default: month")
    add("--start-date", type=date.fromisoformat, metavar="DATE", help="of period 1 (default: after the history)")
    add("--leave-out", nargs=2, action="append", default=[], metavar=("FROM", "TO"), help="an unusual stretch")
    add("--leave-out-zeros", action="store_true", help="leave out each run of zeros in a steady product")
    add("--complete", action="store_true", help="the first and the last period are whole, however they look")
    add_notation_arguments(parser)
    add_sheet_arguments(parser)


def read_history(
    arguments: argparse.Namespace, calendar: Calendar, report: Report, catalogue: Catalogue | None = None
) -> tuple[History, set[int]]:
    """The history that the arguments name, and the periods of it to leave out. It prints how the history was read.

    Without a `catalogue`, the history's own codes and units are taken as the products'.
    """
    today = date.today()
    grids = read_grids(files_in([arguments.history], report), report, arguments.encoding)
    sheets, choices, *_ = reading_by(arguments, grids, report, today, USAGE.name)
    start = new_case(today)
    start = replace(start, settings={**start.settings, **vars(calendar), "plan_from": "start"})
    stored = Stored(start.settings, catalogue or Catalogue(), lambda: Merger(start.to_text(), report))
    upload = Upload(stored.catalogue, stored.settings)
    try:
        take_in(
            upload,
            list(zip(grids, sheets, strict=True)),
            choices,
            stored,
            today,
            report,
            changes_the_case=not catalogue,
        )
    finally:
        print_notes(report.notes)
    assert upload.history, "every sheet that is read holds usage, and reading none is refused"
    upload.tables = set()
    print_figures(at_a_glance(upload, today, report))
    return upload.history, _left_out(upload.history, arguments.leave_out)


def run(arguments: argparse.Namespace) -> int:
    report = Report()
    history, left_out = read_history(arguments, Calendar(arguments.period_length, arguments.start_date), report)
    used = _periods_used(history, arguments, report)
    demand = forecast_rows(
        history, used, arguments.periods, left_out, report, without_zero_runs=arguments.leave_out_zeros
    )
    if not demand:
        raise CaseError(["the history: none of it is left to forecast from.", *report.warnings])
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The output is a file with product codes, so its encoding must not depend on the locale.
        sys.stdout.reconfigure(encoding="utf-8")
    csv.writer(sys.stdout, lineterminator="\n").writerows(map(csv_cell, row) for row in [HEADER, *demand])
    print_warnings(report.warnings)
    if history.calendar.start_date:
        print(f"Period 1 starts on {day_text(history.calendar.start(used.stop))}.", file=sys.stderr)
    return 0


def forecast_rows(
    history: History, used: range, periods: int, left_out: set[int], report: Report, *, without_zero_runs: bool = False
) -> list[tuple[str, int, Decimal, Decimal]]:
    """The product, period, mean and sd for each of the periods that follow `used`, counted from 1."""
    demand = []
    method_of: dict[str, str | None] = {}
    with progress_bar("Forecasting") as progress:
        for done, code in enumerate(history.series):
            progress(done, len(history.series))
            values = _values(history, code, used, left_out, report, without_zero_runs=without_zero_runs)
            prediction = predict(values, periods, history.calendar.period_length)
            method_of[code] = prediction.method if prediction else None
            figures = zip(prediction.mean, prediction.sd, strict=True) if prediction else ()
            demand += [(code, period, rounded(mean), rounded(sd)) for period, (mean, sd) in enumerate(figures, 1)]
    for method, doubt in ((None, "no whole period of usage, so no forecast"), ("short", "a short history")):
        if codes := [quoted(code) for code in method_of if method_of[code] == method]:
            report.warn(some_of(codes), f"{doubt}.")
    return demand


def _values(
    history: History, code: str, periods: range, left_out: set[int], report: Report, *, without_zero_runs: bool
) -> list[float | None]:
    """What one product is forecast from. The report is told where that is not simply what was issued."""
    used = dict(zip(history.periods, history.series[code], strict=True))
    calendar = history.calendar
    cleaned = clean(used, history.days_out.get(code, {}), periods, calendar, left_out)
    if cleaned.stock_outs:
        report.warn(quoted(code), stock_outs_text(cleaned.stock_outs, calendar))
    if not cleaned.zero_runs:
        return cleaned.values
    spans = ", ".join(span_text(each.first_period, each.last_period, calendar) for each in cleaned.zero_runs)
    doubt = f"it is used steadily, but has no use from {spans}."
    if not without_zero_runs:
        advice = "That counts as no demand. If it was out of stock or unrecorded, forecast with --leave-out-zeros."
        report.warn(quoted(code), f"{doubt} {advice}")
        return cleaned.values
    report.warn(quoted(code), f"{doubt} That time is left out.")
    zeros = {period for each in cleaned.zero_runs for period in each.periods}
    return [None if period in zeros else units for period, units in zip(periods, cleaned.values, strict=True)]


def _periods_used(history: History, arguments: argparse.Namespace, report: Report) -> range:
    if not (arguments.start_date and history.calendar.start_date):
        return history.periods
    if history.periods.stop > 1:
        report.warn("the history", f"usage from {day_text(arguments.start_date)} on is not used.")
    return range(history.periods.start, 1)


def _left_out(history: History, stretches: Sequence[Sequence[str]]) -> set[int]:
    periods: set[int] = set()
    for stretch in stretches:
        try:
            ends = [USAGE.by_name["period"].read_as(text, Spelling(Notation(), history.calendar)) for text in stretch]
        except CellError as error:
            raise CaseError([f"--leave-out: one of {' and '.join(map(quoted, stretch))} {error}"]) from None
        has_dates = history.calendar.start_date is not None
        if any(isinstance(end, int) == has_dates for end in ends):
            raise CaseError(["--leave-out: give dates where the history has dates, and numbers where it has numbers."])
        first, last = map(history.period_of, ends)
        within = {period for period in history.periods if first <= period <= last}
        if not within:
            raise CaseError([f"--leave-out: the history has no period from {' to '.join(map(quoted, stretch))}."])
        periods |= within
    return periods
