"""What a supplier charges for a quantity in one period, as the least of a few linear pieces."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from optimizer.parts import Slot


class Piece(NamedTuple):
    """Totals from `least` to `most` in whole packs. One line varies, and another may stand beside it."""

    least: int
    most: int
    # The cost of a total q is fixed_cost + unit_cost * q, and likewise what it takes from the budget.
    fixed_cost: float
    unit_cost: float
    fixed_spend: float
    unit_spend: float
    choice: int
    # The other line's choice and quantity.
    beside: tuple[int, int] | None


class _Rates(NamedTuple):
    """A `Choice` in floating point."""

    kind: str
    least: int
    most: int
    fixed_cost: float
    unit_cost: float
    unit_spend: float


class _Span(NamedTuple):
    least: int
    most: int
    choice: int
    beside: tuple[int, int] | None = None


def pieces_of(slot: Slot) -> tuple[Piece, ...]:
    choices = tuple(
        _Rates(each.kind, each.least, each.most, float(each.fixed_cost), float(each.unit_cost), float(each.unit_spend))
        for each in slot.choices
    )
    pieces = _pieces(choices, slot.pack, slot.room - slot.room % slot.pack)
    if delivery := float(slot.delivery_cost):
        return tuple(piece._replace(fixed_cost=piece.fixed_cost + delivery) for piece in pieces)
    return pieces


@lru_cache(maxsize=16384)
def _pieces(choices: tuple[_Rates, ...], pack: int, room: int) -> tuple[Piece, ...]:
    """Cached, since an offer is mostly the same from one period to the next, and from one set of prices to the next."""
    kept: list[_Span] = []
    for span in _spans(choices, room):
        for other in kept:
            span = _without(span, other, choices, pack)
        if span.least <= span.most:
            kept.append(span)
    return tuple(_piece(span, choices) for span in kept)


def _spans(choices: Sequence[_Rates], room: int) -> Iterator[_Span]:
    """Each line alone, then each pair. Of a pair the cheaper line grows first, and the dearer one when that is full."""
    by_price = sorted(range(len(choices)), key=lambda index: choices[index].unit_cost)
    for index in by_price:
        yield _Span(choices[index].least, min(room, choices[index].most), index)
    pairs = [
        (cheap, dear)
        for (first, cheap), (second, dear) in product(enumerate(by_price), repeat=2)
        if first < second and choices[cheap].kind != choices[dear].kind
    ]
    for cheap, dear in pairs:
        full = choices[cheap].most
        other = choices[dear]
        yield _Span(full + other.least, min(room, full + other.most), dear, (cheap, full))
        yield _Span(choices[cheap].least + other.least, min(room, full + other.least), cheap, (dear, other.least))


def _without(span: _Span, other: _Span, choices: Sequence[_Rates], pack: int) -> _Span:
    """Cut from either end of a span the totals for which `other` costs no more and spends no more.

    What is cut is then never the best, whatever price a budget carries.
    """
    low = max(span.least, other.least)
    high = min(span.most, other.most)
    if low > high or (other.beside and not span.beside):
        return span
    own, others = _piece(span, choices), _piece(other, choices)
    for total in (low, high):
        costs_more = others.fixed_cost + others.unit_cost * total > own.fixed_cost + own.unit_cost * total
        if costs_more or others.fixed_spend + others.unit_spend * total > own.fixed_spend + own.unit_spend * total:
            return span
    if low == span.least:
        return span._replace(least=high + pack)
    return span._replace(most=low - pack) if high == span.most else span


def _piece(span: _Span, choices: Sequence[_Rates]) -> Piece:
    line = choices[span.choice]
    cost = line.fixed_cost
    spend = 0.0
    if span.beside:
        other = choices[span.beside[0]]
        units = span.beside[1]
        cost += other.fixed_cost + (other.unit_cost - line.unit_cost) * units
        spend += (other.unit_spend - line.unit_spend) * units
    return Piece(span.least, span.most, cost, line.unit_cost, spend, line.unit_spend, span.choice, span.beside)
