"""One product's stock as the periods go by. The plans and the rule each have a shelf, and meet the same use."""

import math
from dataclasses import dataclass

# Sums of fractional use leave rounding noise, which is no shortage.
NOISE = 1e-6


@dataclass(frozen=True, order=True)
class Delivery:
    period: int
    # How much of its period is over when it arrives, from 0 up to 1.
    share_over: float
    quantity: int


class Shelf:
    def __init__(self, stock: float, life: float = math.inf) -> None:
        """`life` is the shelf life in periods."""
        self.life = life
        # By the time at which they expire, in periods. The opening stock is dated when its first period is met.
        self.batches = {math.inf: stock}
        self.expired: dict[int, float] = {}
        self.coming: list[Delivery] = []
        # Each of these is by period.
        self.closing: dict[int, float] = {}
        self.short: dict[int, float] = {}
        self.orders: dict[int, int] = {}

    @property
    def stock(self) -> float:
        return sum(self.batches.values())

    @property
    def on_order(self) -> int:
        return sum(delivery.quantity for delivery in self.coming)

    def order(self, period: int, delivery: Delivery) -> None:
        self.coming.append(delivery)
        self.orders[period] = self.orders.get(period, 0) + 1

    def meet(self, period: int, use: float) -> None:
        """The use is spread evenly over the period. What finds the shelf empty is lost, and is not made up later."""
        arriving = sorted(delivery for delivery in self.coming if delivery.period == period)
        self.coming = [delivery for delivery in self.coming if delivery.period != period]
        if not self.closing:
            self.batches = {period + self.life: self.stock}
        short = expired = share_over = 0.0
        for delivery in [*arriving, Delivery(period, 1, 0)]:
            while share_over < delivery.share_over:
                first_end = min(self.batches, default=math.inf)
                until = min(delivery.share_over, first_end - period)
                short += self._take(use * (until - share_over))
                expired += self.batches.pop(first_end) if first_end - period <= until else 0
                share_over = until
            end = period + delivery.share_over + self.life
            self.batches[end] = self.batches.get(end, 0) + delivery.quantity
        self.closing[period] = self.stock
        self.short[period] = short if short > NOISE else 0
        self.expired[period] = expired

    def _take(self, wanted: float) -> float:
        """Gives what is missing."""
        for end in sorted(self.batches):
            used = min(wanted, self.batches[end])
            self.batches[end] -= used
            wanted -= used
        return wanted
