"""Arguments that several commands take."""

import argparse
from collections.abc import Callable
from pathlib import Path


def add_case_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE", help="a folder or zip of CSV files, or an .xlsx workbook")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def add_data_dir_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data-dir", type=Path, metavar="DIR", help="where the portal keeps its data")


def whole_number(least: int, most: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to {most}")
        return int(text)

    return read
