"""The case tables, declared once: reading, validating and writing them, and turning them into a problem. No Django."""

from pathlib import Path

from procurement.casefile.case import Case
from procurement.casefile.errors import CaseError, Report
from procurement.casefile.layout import by_name
from procurement.casefile.reading import files_at, read_grids
from procurement.casefile.validation import validate

__all__ = ["Case", "CaseError", "load_case"]


def load_case(path: str | Path) -> Case:
    """Read a folder, zip or workbook. Raises `CaseError` with every problem found."""
    report = Report()
    return validate(by_name(read_grids(files_at(Path(path)), report), report), report)
