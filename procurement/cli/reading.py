"""The options that say how files are read. They are the choices of an upload's page."""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from optimizer.text import some_of
from procurement.casefile import Case, load_case
from procurement.casefile.choices import GUESS, Choices, Reading, reading_of
from procurement.casefile.column_map import TABLE_NAMES, ColumnMap, RowFilter, file_table, mappable_columns, row_spans
from procurement.casefile.columns import plain_name
from procurement.casefile.errors import CaseError, CellError, Report, quoted
from procurement.casefile.intake.upload import matches_text
from procurement.casefile.matching import suggested
from procurement.casefile.notation import Notation
from procurement.casefile.recognising import open_questions
from procurement.casefile.sheet_info import SheetInfo
from procurement.casefile.sheets import Grid
from procurement.cli.arguments import DATE_ORDERS
from procurement.cli.terminal import print_notes

NOTHING = "nothing"
# Options that stand for `--value` with one column.
UNIT_OPTIONS = {"price_per": "price_per", "quantity_unit": "unit", "lead_time_unit": "lead_time_unit"}

# The part of a sheet's name that it is for, the option's name, and its values.
SheetOption = tuple[str, str, Any]


class ForSheet(argparse.Action):
    """Keeps an option together with the last `--sheet` before it."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None) -> None:
        namespace.sheet_options = [*namespace.sheet_options, (namespace.sheet, self.dest, values)]


def add_sheet_arguments(parser: argparse.ArgumentParser, *, any_table: bool = False) -> None:
    parser.set_defaults(sheet_options=[])
    group = parser.add_argument_group("how sheets are read (after --sheet, for that sheet alone)")
    group.add_argument("--sheet", default="", metavar="NAME", help="part of the name of a file or a worksheet")

    def add(name: str, **options: Any) -> None:
        group.add_argument(name, action=ForSheet, **options)

    add("--holds", choices=(*(TABLE_NAMES if any_table else ["usage"]), NOTHING), metavar="TABLE", help="or: nothing")
    add("--column", nargs=2, metavar=("OURS", "YOURS"), help="a heading of your own; with '' none is read as OURS")
    add("--value", nargs=2, metavar=("OURS", "TEXT"), help="stands in for a missing column, or for blank cells")
    add("--heading-row", type=int, metavar="N", help="the row of the headings")
    add("--skip-rows", type=_rows, metavar="ROWS", help="such as 5,9-12")
    add("--only", nargs=2, metavar=("HEADING", "VALUE"), help="read only such rows; repeat it for more values")
    add("--except", nargs=2, metavar=("HEADING", "VALUE"), help="leave such rows out")
    add("--quantity-unit", metavar="UNIT", help="what quantities count, such as pack, BX/100 or 1000")
    if any_table:
        add("--price-per", metavar="UNITS", help="what one price is for, such as 100 or pack")
        add("--lead-time-unit", choices=("days", "working days", "weeks", "months"), help="default: days")
    add("--read-hidden", nargs=0, help="also read a workbook's hidden and struck rows")
    add("--count-repeats", nargs=0, help="rows of usage that repeat others are use of their own")


def read_case(arguments: argparse.Namespace) -> Case:
    """The case that the arguments name. What was not read is said on standard error."""
    report = Report()
    notation = Notation(arguments.decimal_mark, DATE_ORDERS.get(arguments.date_order))
    case = load_case(arguments.case, notation=notation, encoding=arguments.encoding, report=report)
    print_notes(report.notes)
    return case


def reading_by(
    arguments: argparse.Namespace, grids: Sequence[Grid], report: Report, today: date, records: str = ""
) -> Reading:
    """Wardplan's guess, with the options laid over it. Raises `CaseError` where a needed column is still unknown."""
    options: list[SheetOption] = arguments.sheet_options
    guessed = reading_of(grids, None, report, today, records=records)
    sheets = []
    maps = []
    used: set[int] = set()
    for grid, sheet, columns in zip(grids, guessed.sheets, guessed.choices.maps, strict=True):
        own = {at: option for at, option in enumerate(options) if option[0].casefold() in grid.label.casefold()}
        if own:
            sheet, columns = _laid_over(grid, sheet, columns, own, used, today, records)
        sheets.append(sheet)
        maps.append(columns)
        if columns and columns.table:
            report.note(grid.label, matches_text(sheet, columns))
            _refuse_open_questions(sheet, columns, report)
    for at, (sheet_name, name, values) in enumerate(options):
        if at not in used:
            given = " ".join(map(quoted, values if isinstance(values, list) else [values]))
            where = f"sheet whose name has {quoted(sheet_name)} in it" if sheet_name else "sheet"
            ours = dict.fromkeys(
                column for each in maps if each and each.table for column in mappable_columns(each.table)
            )
            hint = (
                f" Our columns are {', '.join(ours)}." if name in ("column", "value") and values[0] not in ours else ""
            )
            if any(each and not each.table for each in maps):
                hint += " For a sheet that is not read, first say what it --holds."
            report.refuse(
                f"--{name.replace('_', '-')} {given}", f"no {where} has such a column, or such a heading.{hint}"
            )
    if report.problems:
        raise CaseError(report.problems)
    choices = Choices(
        maps,
        decimal_mark=arguments.decimal_mark,
        day_first=DATE_ORDERS.get(arguments.date_order),
        is_complete=arguments.complete,
        create_missing=True,
    )
    return Reading(sheets, choices, is_sure=True)


def _laid_over(
    grid: Grid,
    sheet: SheetInfo,
    columns: ColumnMap | None,
    options: dict[int, SheetOption],
    used: set[int],
    today: date,
    records: str,
) -> tuple[SheetInfo, ColumnMap]:
    """The options that fit this sheet are added to `used`."""
    last = {name: values for _, name, values in options.values()}
    if last.get("holds") == NOTHING:
        used.update(options)
        return sheet, ColumnMap("")
    if "heading_row" in last or "holds" in last:
        chosen = Choices([ColumnMap(GUESS, heading_row=last.get("heading_row"))])
        (sheet,), choices, *_ = reading_of([grid], chosen, Report(), today, records=last.get("holds", records))
        columns = choices.maps[0]
    columns = columns or suggested(sheet, sheet.name)
    if (
        records
        and not columns.table
        and any(name == "column" and values[1] in sheet.headings for _, name, values in options.values())
    ):
        columns = suggested(sheet, records)
    for at, (_, name, values) in options.items():
        changed = _with_option(columns, sheet, name, values) if columns.table else None
        if changed:
            columns = changed
            used.add(at)
    return sheet, columns


def _with_option(columns: ColumnMap, sheet: SheetInfo, name: str, values: Any) -> ColumnMap | None:
    """None if the option does not fit the sheet."""
    known = mappable_columns(columns.table)
    if name in UNIT_OPTIONS:
        name, values = "value", (UNIT_OPTIONS[name], values)
        if values[0] == "unit" and "quantity" not in known:
            return None
    if name in ("column", "value"):
        by_title = {plain_name(column.title): ours for ours, column in known.items()}
        values = (values[0] if values[0] in known else by_title.get(plain_name(values[0])), values[1])
    match name:
        case "column" if values[0] in known and values[1] in ("", *sheet.headings):
            others = {
                ours: yours for ours, yours in columns.headings.items() if ours != values[0] and yours != values[1]
            }
            return replace(columns, headings=others | ({values[0]: values[1]} if values[1] else {}))
        case "value" if values[0] in known:
            return replace(columns, values=columns.values | {values[0]: values[1]})
        case "only" | "except" if values[0] in sheet.headings:
            alike = [each for each in columns.filters if (each.heading, each.keeps) == (values[0], name == "only")]
            added = RowFilter(values[0], [*(alike[0].values if alike else ()), values[1]], name == "only")
            return replace(columns, filters=[*(each for each in columns.filters if each not in alike), added])
        case "skip_rows":
            return replace(columns, skip_rows=f"{columns.skip_rows} {values}")
        case "read_hidden":
            return replace(columns, reads_hidden_rows=True)
        case "count_repeats":
            return replace(columns, counts_repeats=True)
        case "holds" | "heading_row":
            return columns
    return None


def _refuse_open_questions(sheet: SheetInfo, columns: ColumnMap, report: Report) -> None:
    for name in open_questions(sheet, columns):
        if name == "unit_price":
            continue
        unread = [quoted(heading) for heading in sheet.headings if heading not in columns.headings.values()]
        report.refuse(
            sheet.label,
            f"it seems to hold {file_table(columns.table).title.lower()}, but the column {name} is missing. "
            f"Name it with --column {name} HEADING. The other headings are: {some_of(unread) or 'none'}.",
        )


def _rows(text: str) -> str:
    try:
        row_spans(text)
    except CellError as error:
        raise argparse.ArgumentTypeError(f"{text!r} {error}") from None
    return text
