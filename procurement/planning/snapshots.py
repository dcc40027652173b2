"""A workspace's data as it stands, for work that must not see later edits."""

from procurement.accounts.models import Workspace
from procurement.casefile.case import digest_of
from procurement.ledger.case import planned_case, planned_checksum
from procurement.planning.models import Snapshot


class Frozen:
    """Raises `BadInput` if the stored rows contradict each other."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        checksum = planned_checksum(workspace)
        self.case = planned_case(workspace)
        self.tables = self.case.to_text()
        self._checksum = checksum if planned_checksum(workspace) == checksum else ""

    def store(self) -> Snapshot:
        defaults = {"tables": self.tables, "rows_checksum": self._checksum}
        snapshots = Snapshot.objects.defer("tables")
        return snapshots.get_or_create(workspace=self.workspace, digest=digest_of(self.tables), defaults=defaults)[0]
