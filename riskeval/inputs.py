"""What the risk method reads."""

from dataclasses import dataclass
from typing import Literal


class RatingError(ValueError):
    """A rating that the method cannot use."""


@dataclass(frozen=True)
class Criterion:
    name: str
    mitigates: frozenset[str]
    kind: Literal["rating", "cost", "benefit"] = "rating"


@dataclass(frozen=True)
class Rating:
    """One rater's score, or one measurement. Ratings with no product form a group of their own."""

    supplier: str
    criterion: str
    value: float
    product: str | None = None
