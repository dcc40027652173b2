"""A table as text, before anything is known about its content."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Sheet:
    # What messages call it, such as "offers.csv".
    label: str
    # The header, then the data. Each row has the number that a spreadsheet would show beside it, or else a name.
    rows: Sequence[tuple[int | str, Sequence[str]]]
