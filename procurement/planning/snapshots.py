"""A workspace's data as it stands, for work that must not see later edits."""

from procurement.accounts.models import Workspace
from procurement.casefile.case import digest_of
from procurement.catalog.totals import totals_of
from procurement.ledger.case import orders_stamp, planned_case
from procurement.planning.models import Snapshot
from procurement.trail.chain import head


class Frozen:
    """Raises `BadInput` if the stored rows contradict each other."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        position, totals = head()[0], self._totals_now()
        self.case = planned_case(workspace)
        self.tables = self.case.to_text()
        self._totals = totals | {"position": position} if self._totals_now() == totals else None

    def _totals_now(self) -> dict[str, object]:
        return {"tables": totals_of(self.workspace), "orders": orders_stamp(self.workspace)}

    def store(self) -> Snapshot:
        defaults = {"tables": self.tables, "totals": self._totals}
        snapshots = Snapshot.objects.defer("tables")
        return snapshots.get_or_create(workspace=self.workspace, digest=digest_of(self.tables), defaults=defaults)[0]
