"""The case's settings and offers as they stand today, held for every period of a replay."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import date
from fractions import Fraction

from optimizer.problem import Commitment, Offer, Problem
from procurement.casefile.case import Case
from procurement.casefile.conversion import build_problem, with_dates
from procurement.casefile.tables import DEMAND
from procurement.forecasting.prediction import rounded
from procurement.forecasting.prediction.method import Prediction
from procurement.periods import DAYS_IN, Calendar

# Each plan sees this far beyond the longest lead time, so that the end of its horizon does not shape its first orders.
DAYS_AHEAD = 180
MOST_PERIODS_AHEAD = 30
# These tell of today, or of what might come. They did not hold in the past.
TABLES_OF_TODAY = ("incidents", "open_orders", "pins", "scenarios", "lots", "contracts")


class Terms:
    def __init__(self, case: Case, codes: Collection[str], today: date) -> None:
        """`codes` are the products that have a history."""
        tables = {**case.tables, **dict.fromkeys(TABLES_OF_TODAY, ()), "substitutes": ()}
        if not tables["demand"]:
            # The forecasts are the demand, so the case need not have any.
            blank = dict.fromkeys(DEMAND.by_name)
            tables["demand"] = [blank | {"product": code, "period": 1} for code in codes]
        self.problem = build_problem(replace(case, tables=tables), today)
        self.counts_days = self.problem.days is not None
        self._now = min(self.problem.first_period, self.problem.periods)
        self._offers = {code: self._offers_of(code) for code in codes}
        # By product, the offer of the cheapest supplier who can deliver. A product with none cannot be replayed.
        self.usual_offers = {
            code: min(offers.values(), key=lambda offer: (offer.unit_price + offer.transport_cost, offer.lead_time))
            for code, offers in self._offers.items()
            if offers
        }
        lead_times = [self.lead_time(offer) for offers in self._offers.values() for offer in offers.values()]
        ahead = min(MOST_PERIODS_AHEAD, math.ceil(DAYS_AHEAD / DAYS_IN[case.settings["period_length"]]))
        self.horizon = math.ceil(max(lead_times, default=0)) + ahead

    def _offers_of(self, code: str) -> dict[str, Offer]:
        """By supplier, the first offer from now on that takes orders."""
        offers = {}
        for supplier, by_period in self.problem.products[code].offers.items():
            open_offers = [offer for offer in by_period[self._now - 1 :] if offer and offer.capacity != 0]
            if open_offers and not self.problem.suppliers[supplier].suspended:
                offers[supplier] = open_offers[0]
        return offers

    def lead_time(self, offer: Offer) -> Fraction:
        """In periods. Only a plan from today counts the days."""
        if self.counts_days and offer.lead_time_days is not None:
            return offer.lead_time_days / Fraction(self.problem.period_days)
        return Fraction(offer.lead_time)

    def life(self, code: str) -> float:
        """A product's shelf life in periods."""
        product = self.problem.products[code]
        if self.counts_days and product.shelf_life_days:
            return product.shelf_life_days / float(self.problem.period_days)
        return product.shelf_life or math.inf

    def problem_for(
        self,
        calendar: Calendar,
        forecasts: Mapping[str, Prediction],
        stock: Mapping[str, int],
        open_orders: Sequence[Commitment],
    ) -> Problem:
        """What there was to plan on the first day of the calendar's first period."""
        products = {}
        for code, forecast in forecasts.items():
            product = self.problem.products[code]
            demand = tuple(
                replace(product.demand[self._now - 1], mean=rounded(mean), sd=rounded(sd))
                for mean, sd in zip(forecast.mean, forecast.sd, strict=True)
            )
            offers = {supplier: (offer,) * self.horizon for supplier, offer in self._offers[code].items()}
            products[code] = replace(product, demand=demand, offers=offers, opening_stock=stock[code])
        periods = range(1, self.horizon + 1)
        budget = self.problem.budget.get(self._now)
        storage = self.problem.storage.get(self._now)
        return replace(
            with_dates(self.problem, calendar, self.horizon, calendar.start_date or date.today()),
            products=products,
            open_orders=tuple(open_orders),
            budget={} if budget is None else dict.fromkeys(periods, budget),
            storage={} if storage is None else dict.fromkeys(periods, storage),
        )
