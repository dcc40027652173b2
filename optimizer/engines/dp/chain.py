"""One product as a chain of stages, each of which adds to one number: the units supplied so far.

A stage is a supplier in a period, or a period's shortage, which is a supplier of no minimum at the penalty's price.
Stock is what was supplied less what was needed, so a unit is charged its holding cost to the end of the horizon when
it arrives, and the same is refunded for each unit needed. A period here is one of the item's intervals.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import NamedTuple

from optimizer.engines.dp.pieces import Piece, pieces_of
from optimizer.parts import UNLIMITED, Item, Pick
from optimizer.rules.stock import use_of

# The least and the most units, a fixed cost and a cost per unit.
Rate = tuple[int, int, float, float]


class Prices(NamedTuple):
    """By period, what a unit of the budget and a unit of space cost on top of everything else."""

    budget: Sequence[float]
    storage: Sequence[float]

    def storage_by_interval(self, closes: Sequence[int | None]) -> Sequence[float]:
        """Space counts only at the end of a period. `closes` is what `closed_periods` gives."""
        return [0.0 if t is None else self.storage[t] for t in closes] if closes else self.storage


def closed_periods(item: Item) -> tuple[int | None, ...]:
    """By interval, the position of the period that it closes, or None. Empty where intervals are the periods."""
    return tuple(None if period == later else period - 1 for period, later in pairwise([*item.periods, 0]))


class Stage(NamedTuple):
    # None for a shortage, which is the last stage of its period.
    slot: int | None
    # Both count from 0.
    paid_in: int
    arrives: int
    pack: int
    pieces: tuple[Piece, ...]
    # A stage may take the units supplied no higher than `top`, except by taking just `exempt` units.
    top: int = UNLIMITED
    exempt: int = 0


class Step(NamedTuple):
    """What a path takes at one stage."""

    stage: int
    piece: int
    units: int


@dataclass(frozen=True)
class Chain:
    stages: tuple[Stage, ...]
    # By period, the units that must have been supplied by its end. Negative while stock and commitments last.
    needed: tuple[int, ...]
    holding_cost: tuple[float, ...]
    volume: float
    # Some best plan supplies no more: a line beyond this could lose a pack, or be left out.
    most_supplied: int
    # By period, the stock to aim for and the cost of each unit below it. Empty without a target.
    target: tuple[int, ...] = ()
    below_target_penalty: tuple[float, ...] = ()
    # Where periods are cut into intervals: by interval, the position of the period that it closes, or None.
    closes: tuple[int | None, ...] = ()
    # The disposal of the opening stock that is sure to expire. `needed` includes those units.
    sure_cost: float = 0.0
    # The item itself, if goods can expire after they arrive.
    perishable: Item | None = None

    @classmethod
    def of(cls, item: Item) -> "Chain":
        needed = item.needed
        leaving = item.leaving
        arriving = defaultdict(list)
        for index, slot in enumerate(item.slots):
            t = slot.arrives - 1
            top = needed[t] - leaving[t] + item.ceiling[t] if item.ceiling else UNLIMITED
            arriving[t].append(Stage(index, slot.period - 1, t, slot.pack, pieces_of(slot), top, slot.smallest))
        most_short = use_of(item, item.incoming).short if item.use_comes_first else item.required
        stages = []
        for t, (units, penalty) in enumerate(zip(most_short, item.shortage_penalty, strict=True)):
            shortage = (Piece(1, units, 0.0, float(penalty), 0.0, 0.0, 0, None),) if units else ()
            # Where use comes first, a shortage leaves no stock.
            top = needed[t] if item.use_comes_first else UNLIMITED
            stages += [*arriving[t], Stage(None, 0, t, 1, shortage, top)]
        largest_least = max((piece.least for stage in stages for piece in stage.pieces), default=0)
        with_targets = [units + target for units, target in zip(needed, item.target, strict=False)]
        return cls(
            stages=tuple(stages),
            needed=needed,
            holding_cost=tuple(map(float, item.holding_cost)),
            volume=float(item.volume),
            most_supplied=max(0, *needed, *with_targets) + largest_least,
            target=item.target,
            below_target_penalty=tuple(map(float, item.below_target_penalty)),
            closes=closed_periods(item),
            sure_cost=float(item.shelf.disposal_cost * sum(item.shelf.lost)) if item.shelf else 0.0,
            perishable=item if item.shelf and item.shelf.perishes else None,
        )

    def holding_at(self, prices: Prices | None) -> Sequence[float]:
        if not prices:
            return self.holding_cost
        storage = prices.storage_by_interval(self.closes)
        return [cost + self.volume * price for cost, price in zip(self.holding_cost, storage, strict=True)]

    def priced(self, prices: Prices | None) -> tuple[list[list[Rate]], float]:
        """The rates of each stage, and the refund that turns their sum into the cost of a plan."""
        holding = self.holding_at(prices)
        to_the_end = list(accumulate(reversed(holding)))[::-1]
        rates = []
        for stage in self.stages:
            price = prices.budget[stage.paid_in] if prices else 0.0
            kept = to_the_end[stage.arrives]
            rates.append(
                [
                    (least, most, fixed + price * fixed_spend, unit + price * unit_spend + kept)
                    for least, most, fixed, unit, fixed_spend, unit_spend, _, _ in stage.pieces
                ]
            )
        return rates, sum(cost * units for cost, units in zip(holding, self.needed, strict=True)) - self.sure_cost

    def decisions(self, path: Sequence[Step]) -> tuple[list[Pick], list[int]]:
        """The lines of a path, and its shortage by period."""
        picks = []
        short = [0] * len(self.needed)
        for index, number, units in path:
            stage = self.stages[index]
            piece = stage.pieces[number]
            if stage.slot is None:
                short[stage.arrives] = units
                continue
            if piece.beside:
                picks.append(Pick(stage.slot, *piece.beside))
            picks.append(Pick(stage.slot, piece.choice, units - (piece.beside[1] if piece.beside else 0)))
        return sorted(picks, key=lambda pick: (pick.slot, pick.choice)), short
