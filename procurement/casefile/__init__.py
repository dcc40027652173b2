"""The case tables, declared once: reading, validating and writing them, and turning them into a problem. No Django."""

from dataclasses import replace
from pathlib import Path

from procurement.casefile.case import Case
from procurement.casefile.doubts import doubts_of
from procurement.casefile.errors import CaseError, Report
from procurement.casefile.layout import by_name
from procurement.casefile.notation import Notation
from procurement.casefile.reading import files_at, read_grids
from procurement.casefile.validation import validate

__all__ = ["Case", "CaseError", "load_case"]


def load_case(
    path: str | Path, *, notation: Notation | None = None, encoding: str | None = None, report: Report | None = None
) -> Case:
    """Read a case from files, and check it.

    Args:
        path: A folder or a zip of CSV files that are named after the tables, or an .xlsx workbook with a sheet
            for each table.
        notation: The decimal mark and the order of dates. With None, the files tell.
        encoding: The code page of files that are not Unicode, such as "cp1250". With None, it is guessed.
        report: Its `notes` are told of the titles, totals and other files that were not read.

    Returns:
        The case. Its `warnings` say what was doubtful or left unread. `conversion.build_problem` turns it into
        the optimizer's input.

    Raises:
        CaseError: The case is refused. Its `problems` list every fault, each with its file, row and column.
    """
    report = report or Report()
    grids = read_grids(files_at(Path(path), report), report, encoding)
    case = validate(by_name(grids, report, notation), report)
    return replace(case, warnings=(*case.warnings, *doubts_of(case)))
