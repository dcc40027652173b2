"""A table as text, before anything is known about its content."""

from collections.abc import Mapping, Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass, field

from procurement.casefile.notation import PLAIN, Notation

# Each has the number that a spreadsheet would show beside it, or else a name.
Rows = Sequence[tuple[int | str, Sequence[str]]]


@dataclass(frozen=True)
class Grid:
    """The filled rows of a file or a worksheet, as they stand."""

    # What messages call it, such as "offers.csv".
    label: str
    # The file's or the worksheet's name, in the spelling of a table's.
    name: str
    rows: Rows
    # Empty for a worksheet.
    delimiter: str = ""
    # By row number, why a workbook's user does not see the row as data.
    unseen_rows: Mapping[int, str] = field(default_factory=dict)
    # Positions, from 0.
    hidden_columns: AbstractSet[int] = frozenset()


@dataclass(frozen=True)
class Sheet:
    label: str
    # The header, then the data.
    rows: Rows
    notation: Notation = PLAIN
