"""Whether the workspace's data still is what a plan or an analysis was made from, and how it differs."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from django.core.cache import cache

from procurement.accounts.models import Workspace
from procurement.casefile.case import digest_of
from procurement.casefile.differences import Difference, changed_rows
from procurement.casefile.tables import TABLES
from procurement.catalog.mapping import MODELS
from procurement.catalog.models import Settings
from procurement.catalog.reading import read_text
from procurement.catalog.totals import Sums, totals_of
from procurement.ledger.case import orders_stamp, planned_text
from procurement.periods import Calendar
from procurement.planning.models import Plan, Snapshot

Totals = Mapping[str, Sums]
# Any other content in one of these is other data. The rest name their product or supplier by its id.
SELF_CONTAINED = {f"catalog_{name}" for name in ("supplier", "product", "criterion", "limit")}
BY_REFERENCE = {
    f"catalog_{name}" for name in ("demand", "offer", "rating", "pricebreak", "openorder", "pin", "mitigation")
}
DEMAND_TABLE = "catalog_demand"
LARGE = ("demand", "offers", "ratings")
# A longer list is worked out again, rather than held in every process.
MOST_CACHED = 5000


class Today:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    def outdates(self, plan: Plan) -> bool:
        return self.differs_from(plan.snapshot_id, [plan.scenario], self._own_orders(plan))

    def changes_since(self, plan: Plan) -> list[Difference]:
        if not self.outdates(plan):
            return []
        found = moved(plan.dated_calendar, Settings.of(self.workspace).calendar)
        return found or self._changes(plan.snapshot_id, [plan.scenario], self._own_orders(plan))

    def differs_from(self, snapshot_id: int, scenarios: Sequence[str], apart_from_plan: int | None = None) -> bool:
        """Nearly always the totals tell, and no row is read."""
        if (then := self._then(snapshot_id)) is not None:
            if then == (self._totals, self._orders):
                return False
            changed = self._differing(then[0], "content")
            if changed & SELF_CONTAINED or (changed & BY_REFERENCE and not self._differing(then[0], "codes")):
                return True
        return bool(self._changes(snapshot_id, scenarios, apart_from_plan))

    def _own_orders(self, plan: Plan) -> int | None:
        """Ordering what the approved plan says does not make it stale."""
        return plan.pk if plan.state == Plan.State.APPROVED and self._orders else None

    def _differing(self, then: Totals, field: str) -> set[str]:
        sides = (then, self._totals)
        return {
            table
            for table in {*then, *self._totals}
            if len({getattr(each.get(table, Sums()), field) for each in sides}) > 1
        }

    def _changes(self, snapshot_id: int, scenarios: Sequence[str], apart_from_plan: int | None) -> list[Difference]:
        """Demand is large and is edited most, so what was found of the other tables outlasts such an edit."""
        tables, horizon = self._tables_to_read(snapshot_id), Settings.of(self.workspace).horizon()
        demand, others = (
            {name: sums for name, sums in self._totals.items() if (name == DEMAND_TABLE) == wanted}
            for wanted in (True, False)
        )

        def compare(names: list[str], *basis: object) -> list[Difference]:
            if (found := cache.get(key := digest_of(["changes", snapshot_id, names, *basis]))) is None:
                stored = (
                    Snapshot.objects.filter(pk=snapshot_id).values_list(*(f"tables__{name}" for name in names)).get()
                )
                now = (
                    read_text(self.workspace, names)
                    if names == ["demand"]
                    else planned_text(self.workspace, apart_from_plan, names)
                )
                found = changed_rows(dict(zip(names, stored, strict=True)), now, *scenarios)
                is_current = (totals_of(self.workspace), orders_stamp(self.workspace)) == (self._totals, self._orders)
                if is_current and len(found) <= MOST_CACHED:
                    cache.set(key, found, timeout=None)
            return list(found)

        found = compare(["demand"], demand, others.get("catalog_product")) if "demand" in tables else []
        return found + compare(
            [name for name in tables if name != "demand"], others, self._orders, horizon, scenarios, apart_from_plan
        )

    def _tables_to_read(self, snapshot_id: int) -> list[str]:
        if (then := self._then(snapshot_id)) is None or self._differing(then[0], "codes"):
            return list(TABLES)
        changed = self._differing(then[0], "content")
        # Orders can add offers.
        changed |= {"catalog_offer"} if self._orders else set()
        return [name for name in TABLES if name not in LARGE or MODELS[name]._meta.db_table in changed]

    def _then(self, snapshot_id: int) -> tuple[Totals, str] | None:
        """None for a snapshot that was read while the data changed, or that is older than the totals."""
        if found := self._snapshots.get(snapshot_id):
            return {table: Sums(*sums) for table, sums in found["tables"].items()}, found["orders"]
        return None

    @cached_property
    def _snapshots(self) -> dict[int, Any]:
        return dict(self.workspace.snapshot_set.values_list("pk", "totals"))

    @cached_property
    def _totals(self) -> Totals:
        return totals_of(self.workspace)

    @cached_property
    def _orders(self) -> str:
        return orders_stamp(self.workspace)


def moved(before: Calendar, after: Calendar) -> list[Difference]:
    """Once the periods have other dates, rows of the same number are not comparable."""
    if before.start_date and after.start_date and before.start_date != after.start_date:
        return [Difference("settings", "", "start_date", str(before.start_date), str(after.start_date))]
    return []
