"""A product's next weeks as a bar. Places on it are shares of its width."""

from dataclasses import dataclass

from procurement.ordering.running_out import Outlook

DAYS_SHOWN = 60


@dataclass(frozen=True)
class CoverBar:
    on_hand: float
    with_orders: float
    deliveries: list[float]

    @classmethod
    def of(cls, outlook: Outlook) -> "CoverBar":
        position = outlook.position
        lasts = (position.runs_out_on - outlook.today).days if position.runs_out_on else None
        deliveries = [_place(each.day) for each in position.deliveries if each.day < DAYS_SHOWN]
        return cls(_place(position.days_of_cover), _place(lasts), deliveries)


def _place(days: int | None) -> float:
    return 1.0 if days is None else min(1.0, days / DAYS_SHOWN)
