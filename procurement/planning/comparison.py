"""How a plan differs from another plan, and from the workspace's data today."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from django.core.cache import cache
from django.db.models import Max, Sum

from optimizer.errors import BadInput
from procurement import wording
from procurement.accounts.models import Workspace
from procurement.casefile.case import digest_of
from procurement.casefile.differences import Difference, Inputs, differences
from procurement.catalog.reading import read_case, rows_checksum
from procurement.planning.models import Plan
from procurement.planning.summary import orders_of


class Today:
    """The workspace's data now. Data that contradicts itself differs from that of every plan."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    @cached_property
    def inputs(self) -> Inputs | BadInput:
        try:
            return Inputs(read_case(self.workspace).to_text())
        except BadInput as error:
            return error

    def outdates(self, plan: Plan) -> bool:
        return self.differs_from(plan.snapshot_id, plan.input_digest, [plan.scenario])

    def differs_from(self, snapshot_id: int, input_digest: str, scenarios: Sequence[str]) -> bool:
        """Reading a large case takes a second, so its digest is kept for as long as its rows stay the same."""
        if snapshot_id in self._snapshots_of_these_rows:
            return False
        key = digest_of(["input digest", self.workspace.pk, self._rows_before, scenarios])
        if (digest := cache.get(key)) is None:
            digest = self.inputs.digest(*scenarios) if isinstance(self.inputs, Inputs) else ""
            if self._rows_after == self._rows_before:
                cache.set(key, digest, timeout=None)
        return bool(digest != input_digest)

    @cached_property
    def _snapshots_of_these_rows(self) -> set[int]:
        return set(self.workspace.snapshot_set.filter(rows_checksum=self._rows_before).values_list("pk", flat=True))

    @cached_property
    def _rows_before(self) -> str:
        return rows_checksum(self.workspace)

    @cached_property
    def _rows_after(self) -> str:
        return rows_checksum(self.workspace)

    def changes_since(self, plan: Plan) -> list[Difference]:
        if not self.outdates(plan):
            return []
        if isinstance(self.inputs, BadInput):
            return [Difference("data", "", "", "valid", problem) for problem in self.inputs.problems]
        return list(differences(Inputs(plan.snapshot.tables), self.inputs, plan.scenario))


def input_differences(a: Plan, b: Plan) -> list[Difference]:
    if a.snapshot_id == b.snapshot_id:
        return []
    return list(differences(Inputs(a.snapshot.tables), Inputs(b.snapshot.tables), a.scenario, b.scenario))


@dataclass(frozen=True)
class Pair:
    label: str
    before: Decimal
    after: Decimal

    @property
    def change(self) -> Decimal:
        return self.after - self.before


def cost_pairs(a: Plan, b: Plan) -> list[Pair]:
    pairs = [Pair(label, Decimal(a.costs[name]), Decimal(b.costs[name])) for name, label in wording.COST_LABELS.items()]
    return [*(pair for pair in pairs if pair.before or pair.after), Pair("Total cost", a.total_cost, b.total_cost)]


@dataclass(frozen=True)
class LineDifference:
    product: str
    supplier: str
    period: int
    kind: str
    before: int
    after: int
    change: int
    amount_change: Decimal


def line_differences(a: Plan, b: Plan) -> list[LineDifference]:
    """Lines for one product, supplier, period and kind are taken together."""
    key = ("product", "supplier", "period", "kind")
    totals = (Sum("quantity"), Sum("amount"), Max("product_name"), Max("supplier_name"))
    old, new = ({row[:4]: row[4:] for row in orders_of(plan).values_list(*key).annotate(*totals)} for plan in (a, b))
    found = []
    for cell, (_, _, product, supplier) in sorted((old | new).items()):
        (before, paid_before), (after, paid_after) = (lines.get(cell, (0, 0))[:2] for lines in (old, new))
        if (before, paid_before) != (after, paid_after):
            change = (int(before), int(after), int(after - before), paid_after - paid_before)
            found.append(LineDifference(product, supplier, cell[2], cell[3], *change))
    return found
