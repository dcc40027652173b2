"""Problems with a case, collected so that they can be reported together."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from optimizer.errors import BadInput

MAX_QUOTED = 60
MAX_SPANS = 8


class CaseError(BadInput):
    """A case was refused. Each problem names its table, and its row, column and value where it has them."""


class CellError(ValueError):
    """The message completes a sentence that starts with the cell's value."""


class Unreadable(Exception):
    """One file cannot be read. The others are still checked."""


def quoted(value: object) -> str:
    """A user's value, safe to print on one line of a terminal."""
    text = str(value)
    text = text if len(text) <= MAX_QUOTED else f"{text[:MAX_QUOTED]}…"
    return json.dumps(text, ensure_ascii=not text.isprintable())


@dataclass
class Report:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Tables that are there but could not be read. What refers to them is not reported as unknown as well.
    unreadable: set[str] = field(default_factory=set)
    has_repeats: bool = False
    # What was matched, assumed or left unread, and gives no cause for doubt.
    notes: list[str] = field(default_factory=list)
    # By a sheet's label and a row's number, why the row is not read.
    left_out: dict[str, dict[int | str, str]] = field(default_factory=dict)

    def refuse(self, where: str, message: str) -> None:
        self.problems.append(f"{where}: {message}")

    def warn(self, where: str, message: str) -> None:
        self.warnings.append(f"{where}: {message}")

    def note(self, where: str, message: str) -> None:
        self.notes.append(f"{where}: {message}")

    def leave_out(self, label: str, numbers: Iterable[int | str], reason: str, *, warns: bool = True) -> None:
        """Say that these rows are not read. `reason` is a phrase that fits one row or many, such as "a total"."""
        reasons = dict.fromkeys(numbers, reason)
        if reasons:
            self.left_out.setdefault(label, {}).update(reasons)
            tell = self.warn if warns else self.note
            tell(label, f"{rows_text(list(reasons))} {'is' if len(reasons) == 1 else 'are'} not read: {reason}.")


def rows_text(numbers: Sequence[int | str]) -> str:
    """Such as "row 3", "rows 3 to 9, 12" or "1,200 rows (3, 7, 9 and so on)"."""
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    spans: list[list[int | str]] = []
    for number in numbers:
        if spans and isinstance(number, int) and spans[-1][-1] == number - 1:
            spans[-1][1:] = [number]
        else:
            spans.append([number])
    names = [" to ".join(map(str, span)) for span in spans[:MAX_SPANS]]
    if len(spans) > MAX_SPANS:
        return f"{len(numbers):,} rows ({', '.join(names)} and so on)"
    return f"rows {', '.join(names)}"
