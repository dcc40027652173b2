"""A workspace's data as it stands, for work that must not see later edits."""

from functools import cached_property

import msgspec

from optimizer import Problem
from procurement.accounts.models import Workspace
from procurement.casefile.case import sheets_of
from procurement.casefile.conversion import build_problem
from procurement.casefile.validation import validate
from procurement.catalog.totals import demand_hashes, totals_of
from procurement.ledger.case import budget_notes, one_moment, orders_stamp, planned_text_at
from procurement.ledger.moment import Moment
from procurement.ledger.on_order import orders_without_a_product
from procurement.planning.models import Snapshot


class FrozenCase:
    """The case to plan, as it stands now. Raises `BadInput` if the stored rows contradict each other."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        totals = self._totals_now()
        hashes = demand_hashes(workspace)
        with one_moment():
            self.moment = Moment.for_a_new_plan(workspace)
            text = planned_text_at(workspace, self.moment)
        self.case = validate(sheets_of(text))
        self.tables = self.case.to_text()
        # This is worked out here, because `store` is called under the workspace's lock and must be quick.
        self._digest = Snapshot.digest_for(self.tables, msgspec.to_builtins(self.moment))
        # If the data changed while it was being read, the totals do not describe this case, and are left out.
        self._sums = {"totals": totals, "demand_hashes": hashes} if self._totals_now() == totals else {}

    @cached_property
    def problem(self) -> Problem:
        return build_problem(self.case, self.moment.day if self.moment else None)

    @property
    def notes(self) -> list[str]:
        """What a reader of a plan needs to know of the orders, and cannot see in the case."""
        return [*budget_notes(self.workspace, self.case), *orders_without_a_product(self.workspace)]

    def _totals_now(self) -> dict[str, object]:
        return {"tables": totals_of(self.workspace), "orders": orders_stamp(self.workspace)}

    def store(self) -> Snapshot:
        defaults = {"tables": self.tables, "stored_moment": msgspec.to_builtins(self.moment), **self._sums}
        snapshots = Snapshot.objects.defer("tables")
        return snapshots.get_or_create(workspace=self.workspace, digest=self._digest, defaults=defaults)[0]
