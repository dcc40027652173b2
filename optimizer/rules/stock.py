"""The stock balance, which the rules and the engines both need."""

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from optimizer.parts import Exchange, Item, Shelf


class Use(NamedTuple):
    """By interval. `expired` is empty for an item with no shelf."""

    closing: Sequence[int]
    short: Sequence[int]
    expired: Sequence[int] = ()


def use_of(item: Item, arrivals: Sequence[int], exchange: Exchange | None = None, held_back: Sequence[int] = ()) -> Use:
    """Demand is met at once from what is there, apart from the units of it that are `held_back` and so go short."""
    wanted = exchange.wanted(item.required) if exchange else item.required
    if held_back:
        wanted = [max(0, units - held) for units, held in zip(wanted, held_back, strict=True)]
    use = earliest_expiry_first(item.shelf, wanted, arrivals) if item.shelf else Use(*use_at_once(wanted, arrivals))
    if held_back:
        return use._replace(short=[units + held for units, held in zip(use.short, held_back, strict=True)])
    return use


def earliest_expiry_first(shelf: Shelf, wanted: Sequence[int], arrivals: Sequence[int]) -> Use:
    """The first of the `arrivals` includes the opening stock."""
    batches = Counter(dict(shelf.opening))
    closing = []
    short = []
    expired = []
    for t, (units, arriving) in enumerate(zip(wanted, arrivals, strict=True)):
        batches[shelf.last_use[t]] += arriving - (0 if t else batches.total())
        for last_use in sorted(batches):
            used = min(units, batches[last_use])
            batches[last_use] -= used
            units -= used
        short.append(units)
        expired.append(batches.pop(t, 0))
        closing.append(batches.total())
    return Use(closing, short, expired)


def most_in_store(item: Item) -> list[int]:
    """By interval, all that could have arrived and not yet expired, if nothing were ever used."""
    arrivals = list(item.incoming)
    for slot in item.slots:
        arrivals[slot.arrives - 1] += min(slot.room, sum(choice.most for choice in slot.choices))
    if item.shelf is None:
        return list(accumulate(arrivals))
    return list(earliest_expiry_first(item.shelf, [0] * len(arrivals), arrivals).closing)


def use_at_once(required: Sequence[int], arrivals: Sequence[int]) -> tuple[list[int], list[int]]:
    """Closing stock and shortage by period, if no stock is held back for later."""
    closing = []
    short = []
    stock = 0
    for needed, arriving in zip(required, arrivals, strict=True):
        stock += arriving - needed
        short.append(max(0, -stock))
        stock = max(0, stock)
        closing.append(stock)
    return closing, short
