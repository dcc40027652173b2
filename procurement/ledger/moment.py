"""The moment from which a plan begins, where plans begin today."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Max
from django.utils import timezone

from procurement.accounts.models import Workspace
from procurement.catalog.models import Settings


def last_count_id(workspace: Workspace) -> int:
    return int(workspace.stockcount_set.aggregate(last=Max("pk", default=0))["last"])


def last_write_off_id(workspace: Workspace) -> int:
    return int(workspace.writeoff_set.aggregate(last=Max("pk", default=0))["last"])


@dataclass(frozen=True)
class Moment:
    """A day, and the ids of the last count, receipt and write-off that had been entered by then.

    Those counts and receipts are in the stock that a plan opens with. A later receipt is, to that plan, still an order.
    """

    day: date
    last_count: int
    last_receipt: int
    last_write_off: int = 0

    @classmethod
    def now(cls, workspace: Workspace) -> "Moment":
        return cls(
            day=timezone.localdate(),
            last_count=last_count_id(workspace),
            last_receipt=workspace.receipt_set.aggregate(last=Max("pk", default=0))["last"],
            last_write_off=last_write_off_id(workspace),
        )

    @classmethod
    def for_a_new_plan(cls, workspace: Workspace) -> "Moment | None":
        """None where plans begin on the start date."""
        return cls.now(workspace) if Settings.of(workspace).plans_from_today else None
