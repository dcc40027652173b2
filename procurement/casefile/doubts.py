"""Figures of a case that are valid, and hard to believe."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from decimal import Decimal

from optimizer.text import some_of
from procurement.casefile.case import Case, Record
from procurement.casefile.tables import SETTINGS
from procurement.periods import DAYS_IN

# Shares that may be above 1, so that 30 is accepted where 30% was meant. Each has the most that is believed.
USUAL_SHARES = {"emergency_markup": 3, "backup_share": 3, "holding_rate": 1}
USUAL_RISE = 10
# Two prices of one product that differ by more are probably for different units.
PRICE_RATIO = 8


def doubts_of(case: Case, products: Collection[str] | None = None, horizon: int = 0) -> Iterator[str]:
    """With `products`, only their offers are looked at. `horizon` stands in while the case has no demand."""
    for name, most in USUAL_SHARES.items():
        value = case.settings[name]
        if value is not None and value > most:
            title = SETTINGS.by_name[name].title
            yield f"settings, {name}: {title.lower()} is {value:,.0%}. For {value:f} percent, write {value:f}%."
    for table in ("scenarios", "incidents"):
        for row in case.tables[table]:
            if row["change"] != "delay" and row["value"] >= USUAL_RISE:
                value = row["value"]
                advice = f"For a rise of {value:f}%, write +{value:f}%."
                yield f"{table}: {row['change']} is multiplied by {value:f}. {advice}"
    offers = [row for row in case.tables["offers"] if products is None or row["product"] in products]
    yield from _doubts_of_offers(case, offers, case.periods or horizon)


def price_of(offer: Record) -> Decimal | None:
    """Of one unit."""
    if offer.get("pack_price") is not None:
        return Decimal(offer["pack_price"]) / (offer.get("pack_size") or 1)
    return offer.get("unit_price")


def _doubts_of_offers(case: Case, offers: list[Record], periods: int) -> Iterator[str]:
    names = case.names("products", "product")
    period_days = DAYS_IN[case.settings["period_length"]]
    free: dict[str, None] = {}
    too_slow: dict[str, None] = {}
    prices = defaultdict(list)
    for offer in offers:
        name = names[offer["product"]]
        price = price_of(offer)
        if price == 0:
            free[name] = None
        elif price:
            prices[name].append(price)
        days = offer["lead_time_days"] or (offer["lead_time"] or 0) * period_days
        if periods and days > periods * period_days:
            too_slow[f"{name} ({round(days):,} days)"] = None
    if free:
        yield f"offers: the price is 0 for {some_of(list(free))}. Plans take such goods as free."
    if too_slow:
        yield f"offers: the lead time is longer than the whole plan for {some_of(list(too_slow))}. Check its unit."
    apart = [
        f"{name} ({min(each):,.4g} and {max(each):,.6g})"
        for name, each in prices.items()
        if max(each) > PRICE_RATIO * min(each)
    ]
    if apart:
        yield f"offers: prices lie far apart for {some_of(apart)}. One may be for a pack, and the other for a unit."
