"""The facts that an order rests on, as they stand now rather than as a plan saw them."""

from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from django.utils import timezone

from optimizer.money import exact
from optimizer.parts import Terms
from optimizer.plan import Kind
from optimizer.prepare.scenarios import matching, offer_terms
from optimizer.problem import Offer
from optimizer.rules.lead_time import lead_time, lead_time_days
from procurement.accounts.models import Workspace
from procurement.casefile.conversion import assess_case, settings_only
from procurement.catalog.lookup import StoredOffers, stored_budgets, stored_incidents, stored_scenario
from procurement.catalog.models import Settings
from procurement.catalog.reading import RISK_TABLES, read_case
from procurement.ledger.arrivals import Codes
from procurement.ledger.spending import spent_on_purchase_orders, spent_on_typed_in_orders
from procurement.periods import Calendar


class When(NamedTuple):
    """The time of an arrival."""

    period: int
    # Counted from the period's first day that is not past. It is 0 where plans do not count days.
    day: int = 0


class Present:
    """Periods are those of today's calendar, which may have moved on since a plan was made.

    With `products`, only the offers of these codes are read. `scenario` is that of the plan whose lines are checked.
    """

    def __init__(
        self, workspace: Workspace, codes: Codes, products: Collection[str] | None = None, scenario: str = ""
    ) -> None:
        self.workspace = workspace
        self.codes = codes
        self.today = timezone.localdate()
        self.settings = Settings.of(self.workspace)
        self.calendar = self.settings.calendar_or_today
        self.horizon = self.settings.horizon()
        self.suppliers = {supplier.code: supplier for supplier in self.workspace.supplier_set.all()}
        self.budgets = stored_budgets(self.workspace, self.horizon)
        ids = self.codes.product_ids
        self.product_ids = [ids[code] for code in ids if products is None or code in products]
        # What is left of a budget rests on the offers of every product.
        self.offers = StoredOffers(self.workspace, self.settings, ids.values() if self.budgets else self.product_ids)
        self._incidents = stored_incidents(self.workspace, self.calendar)
        self.changes = [*self._incidents, *stored_scenario(self.workspace, scenario)]
        self._rules = settings_only(vars(self.settings))

    def earliest_arrival(self, offer: Offer, kind: Kind) -> date:
        """Of a line that is ordered today."""
        if (days := lead_time_days(offer, kind)) is not None:
            return self.today + timedelta(days)
        return Calendar(self.calendar.period_length, self.today).start(1 + lead_time(offer, kind))

    def order_by(self, offer: Offer, kind: Kind, day: date) -> date:
        """The last day on which a line can be ordered and still arrive on `day`."""
        if (days := lead_time_days(offer, kind)) is not None:
            return day - timedelta(days)
        period = self.calendar.period_at(day)
        if day == self.calendar.start(period):
            return self.calendar.start(max(1, period) - lead_time(offer, kind))
        return Calendar(self.calendar.period_length, day).start(1 - lead_time(offer, kind))

    def period_of(self, day: date) -> int:
        return max(1, self.calendar.period_at(day))

    def when(self, day: date, delay: int = 0) -> When:
        """Where plans begin today, what is overdue is expected today."""
        if not self.settings.plans_from_today:
            return When(self.period_of(day) + delay)
        day = max(day, self.today, self.calendar.start(1))
        period = self.period_of(day)
        first_day = self.calendar.start(period) if delay else max(self.today, self.calendar.start(period))
        return When(period + delay, (day - first_day).days)

    def terms(self, offer: Offer, product: str, supplier: str, period: int, due_date: date) -> tuple[Terms, Terms]:
        """The offer's terms under the incidents alone, and with the plan's scenario too."""
        day = due_date if self.settings.plans_from_today else None
        real, planned = (
            offer_terms(self._rules, offer, matching(changes, product, supplier, period, day))
            for changes in (self._incidents, self.changes)
        )
        return real, planned

    @cached_property
    def supplier_risk(self) -> dict[str, float]:
        return dict(assess_case(read_case(self.workspace, RISK_TABLES)).supplier_risk)

    @cached_property
    @exact
    def budget_left(self) -> dict[int, Decimal]:
        """By period, for the periods that have a budget. It is below zero where more has been spent."""
        if not self.budgets:
            return {}
        ordered = spent_on_purchase_orders(self.workspace, self.calendar, self.codes, self.offers)
        typed_in = spent_on_typed_in_orders(self.workspace, self.settings, self.offers)
        return {period: budget - ordered[period] - typed_in[period] for period, budget in self.budgets.items()}
