"""Arguments that several commands take."""

import argparse
import codecs
from collections.abc import Callable
from pathlib import Path

from optimizer.options import DEFAULT_GAP, ENGINES

DATE_ORDERS = {"day": True, "month": False}


def add_case_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a folder or zip of CSV files, or an .xlsx workbook")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    add_notation_arguments(parser)


def add_solver_arguments(parser: argparse.ArgumentParser, time_limit: float) -> None:
    add = parser.add_argument
    add("--engine", default="auto", metavar="|".join(ENGINES), help="the solver (default: auto)")
    add("--gap", type=float, default=DEFAULT_GAP, help="stop when proven this near the best (default: %(default)s)")
    add("--time-limit", type=float, default=time_limit, metavar="SECONDS", help=f"wall time (default: {time_limit:g})")
    add("--jobs", type=whole_number(1, 1024), metavar="N", help="parts to solve at once (default: one for each core)")


def add_data_dir_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data-dir", type=Path, metavar="DIR", help="where the portal keeps its data")


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return read


def add_notation_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("how numbers, dates and letters are written (default: the files tell)").add_argument
    add("--decimal-mark", choices=(".", ","), metavar=".|,", help="with . the text 1,200 is twelve hundred")
    add("--date-order", choices=list(DATE_ORDERS), help="whether the day or the month comes first")
    add("--encoding", type=_encoding, metavar="NAME", help="of files that are not Unicode, such as cp1250")


def _encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="ignore")
    except LookupError:
        raise argparse.ArgumentTypeError(f"{name!r} is not a code page, such as cp1252") from None
    return codecs.lookup(name).name
