"""The case tables, declared once: reading them, validating them and turning them into a problem. No Django."""

from pathlib import Path

from procurement.casefile.case import Case
from procurement.casefile.errors import CaseError
from procurement.casefile.reading import read_sheets
from procurement.casefile.validation import validate

__all__ = ["Case", "CaseError", "load_case"]


def load_case(path: str | Path) -> Case:
    """Read a folder, zip or workbook. Raises `CaseError` with every problem found."""
    return validate(*read_sheets(Path(path)))
