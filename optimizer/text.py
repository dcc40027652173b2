"""Small helpers for the sentences of warnings and errors."""

from collections.abc import Sequence

MAX_NAMES = 8


def some_of(names: Sequence[str]) -> str:
    """The first few names with commas between them, and how many more there are."""
    more = len(names) - MAX_NAMES
    return ", ".join(names[:MAX_NAMES]) + (f" and {more:,} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
