"""How far each contract has got, and what a buyer should be warned of."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils import timezone

from optimizer.money import ZERO, exact
from procurement import wording
from procurement.accounts.models import Workspace
from procurement.catalog.lookup import StoredOffers
from procurement.catalog.models import Contract, Settings
from procurement.ledger.arrivals import Codes
from procurement.ledger.contracts import Scope, ordered_under, scopes_of
from procurement.ledger.on_order import typed_in_orders
from procurement.ledger.spending import value_of
from procurement.periods import day_text

# A contract is warned of from so many days before its end, and from this share of its ceiling.
DAYS_OF_NOTICE = 60
NEARLY_FULL = Decimal("0.85")


@dataclass(frozen=True)
class Progress:
    scope: Scope
    # What was typed in as spent, and all that has been ordered under the contract.
    bought: Decimal
    today: date
    currency: str

    @property
    def contract(self) -> Contract:
        return self.scope.contract

    @property
    def first_day(self) -> date | None:
        return None if self.scope.first_day == date.min else self.scope.first_day

    @property
    def last_day(self) -> date | None:
        return None if self.scope.last_day == date.max else self.scope.last_day

    @property
    def is_over(self) -> bool:
        return self.scope.last_day < self.today

    @property
    def left_of_ceiling(self) -> Decimal | None:
        ceiling = self.contract.ceiling
        return None if ceiling is None else max(ZERO, ceiling - self.bought)

    @property
    def left_of_commitment(self) -> Decimal:
        return max(ZERO, self.contract.commitment - self.bought)

    @property
    def left_to_rebate(self) -> Decimal | None:
        return max(ZERO, self.contract.rebate_from - self.bought) if self.contract.rebate else None

    @property
    def warnings(self) -> list[str]:
        return [] if self.is_over else list(self._warnings())

    def _warnings(self) -> Iterator[str]:
        contract = self.contract
        name = f'The contract "{contract}" with {contract.supplier}'
        if contract.ceiling is not None and self.bought >= NEARLY_FULL * contract.ceiling:
            left = f"has only {self._money(self.left_of_ceiling)} left" if self.left_of_ceiling else "has nothing left"
            yield f"{name} {left} of its ceiling of {self._money(contract.ceiling)}."
        if (self.scope.last_day - self.today).days <= DAYS_OF_NOTICE:
            sentences = [f"{name} ends on {day_text(self.scope.last_day)}."]
            if self.left_of_commitment:
                sentences.append(f"You have promised to buy {self._money(self.left_of_commitment)} more by then.")
            if self.left_to_rebate:
                sentences.append(f"Its rebate takes {self._money(self.left_to_rebate)} more.")
            yield " ".join(sentences)

    def _money(self, amount: Decimal) -> str:
        return wording.money(amount, self.currency)


@exact
def progress_of(workspace: Workspace) -> list[Progress]:
    if not workspace.contract_set.exists():
        return []
    settings = Settings.of(workspace)
    calendar = settings.calendar_or_today
    codes = Codes(workspace)
    typed_in = list(typed_in_orders(workspace))
    offers = StoredOffers(workspace, settings, {row.product_id for row in typed_in})
    found = []
    for scope in scopes_of(workspace, calendar):
        bought = scope.contract.spent + ordered_under(scope, codes)
        for row in typed_in:
            if scope.covers(row.product.code, row.supplier.code, row.due_date or calendar.start(row.period)):
                bought += value_of(row, settings, offers)
        found.append(Progress(scope, bought, timezone.localdate(), settings.currency))
    return found
