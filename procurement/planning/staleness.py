"""Whether the workspace's data still is what a plan or an analysis was made from, and how it differs.

There is one rule: a plan is stale if `changed_rows` finds a difference between its snapshot and today's case. A plan
from today is compared for its own moment, so that time alone does not make it stale, though a surprising count does.
On 2,000 products, comparing all rows takes about 200 times as long as comparing stamps, and a list of plans asks for
each plan. So there are three shortcuts, none of which changes the answer:

1. A snapshot keeps the `Stamp` of its moment. Today's stamp nearly always settles yes or no, with no row read.
2. Where rows must be compared, a large table is read only if its sums have changed. Of the demand, only the products
   whose hash has changed are read.
3. Each process remembers what it found, until the data or an order changes.

The stamps cannot replace the rule. They cannot list the changes, and they also move for what does not count: another
scenario than the plan's own, or ordering just what the approved plan says. A plan's `input_digest` plays no part here.
"""

import json
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any

from django.db import connection

from procurement.accounts.models import Workspace
from procurement.casefile.case import digest_of
from procurement.casefile.differences import Difference, changed_rows
from procurement.casefile.tables import TABLES
from procurement.catalog.mapping import MODELS
from procurement.catalog.models import Settings
from procurement.catalog.reading import read_text
from procurement.catalog.totals import demand_hashes
from procurement.ledger.case import planned_text_at
from procurement.ledger.lots import InLot
from procurement.ledger.moment import Moment
from procurement.ledger.stock import stock_on_hand
from procurement.periods import Calendar, day_text
from procurement.planning.models import Plan, Snapshot
from procurement.planning.stamps import Stamp

# The header of a snapshot's demand, and its rows for these product codes. With null for the codes, all of its rows.
SNAPSHOT_DEMAND = """SELECT jsonb_agg(cells ORDER BY place)::text
FROM planning_snapshot, jsonb_array_elements(tables -> 'demand') WITH ORDINALITY AS demand(cells, place)
WHERE id = %(id)s AND (place = 1 OR %(codes)s::text[] IS NULL OR cells ->> 0 IN (SELECT unnest(%(codes)s::text[])))"""
# These are read only if their sums have changed.
LARGE_TABLES = ("demand", "offers", "ratings")
# A longer list of changes is worked out again, rather than held in every process.
MAX_KEPT = 20_000


@dataclass
class CacheEntry:
    changes: list[Difference] | None = None
    # This is kept however many the changes are, since a list of plans asks it of each plan.
    any_change: bool | None = None
    # Readers who come together wait for one answer.
    lock: threading.Lock = field(default_factory=threading.Lock)


@lru_cache(maxsize=32)
def _cache_entry(key: str) -> CacheEntry:
    return CacheEntry()


class RowComparison:
    """A comparison of some tables, whose result this process remembers."""

    def __init__(self, compare: Callable[[], list[Difference]], is_current: Callable[[], bool], *basis: object) -> None:
        """`basis` is all that the result depends on. `is_current` says whether the basis still describes the data."""
        self._compare = compare
        self._is_current = is_current
        self._entry = _cache_entry(digest_of(basis))

    def any_change(self) -> bool:
        with self._entry.lock:
            if self._entry.any_change is not None:
                return self._entry.any_change
            return bool(self._compare_and_remember())

    def changes(self) -> list[Difference]:
        with self._entry.lock:
            if self._entry.changes is not None:
                return self._entry.changes
            return self._compare_and_remember()

    def _compare_and_remember(self) -> list[Difference]:
        changes = self._compare()
        if self._is_current():
            self._entry.any_change = bool(changes)
            self._entry.changes = changes if len(changes) <= MAX_KEPT else None
        return changes


class StalenessCheck:
    """Compares snapshots with the workspace's data. It reads the stamp once, so make a new one for each request."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    def outdates(self, plan: Plan) -> bool:
        """Whether the plan is stale."""
        return self.differs_from(plan.snapshot_id, [plan.scenario], self._plan_being_ordered(plan))

    def changes_since(self, plan: Plan) -> list[Difference]:
        """Why the plan is stale, in the order of the tables. The list is empty if it is not."""
        if not self.outdates(plan):
            return []
        if new_start_date := moved(plan.dated_calendar, self._settings.calendar):
            return new_start_date
        comparisons = self._comparisons(plan.snapshot_id, [plan.scenario], self._plan_being_ordered(plan))
        changes = [change for comparison in comparisons for change in comparison.changes()]
        table_names = list(TABLES)
        return sorted(changes, key=lambda change: table_names.index(change.table))

    def differs_from(self, snapshot_id: int, scenarios: Sequence[str], apart_from_plan: int | None = None) -> bool:
        """Whether today's data differs from a snapshot.

        Args:
            snapshot_id: A snapshot of this workspace.
            scenarios: The scenarios that count. A change to any other scenario does not.
            apart_from_plan: The id of a plan. Purchase orders that go as this plan has them are no change.
        """
        if (differs := self.differs_at_a_glance(snapshot_id)) is not None:
            return differs
        comparisons = self._comparisons(snapshot_id, scenarios, apart_from_plan)
        return any(comparison.any_change() for comparison in comparisons)

    def differs_at_a_glance(self, snapshot_id: int) -> bool | None:
        """By the stamps alone, with no row read. None where they cannot tell."""
        then = self._stamp_of(snapshot_id)
        if then is None:
            return None
        return False if self._now == then else self._now.surely_differs_from(then) or None

    def _plan_being_ordered(self, plan: Plan) -> int | None:
        """Ordering what the approved plan says does not make it stale."""
        if plan.state == Plan.State.APPROVED and self._now.orders and plan.purchase_orders.exists():
            return plan.pk
        return None

    def _comparisons(
        self, snapshot_id: int, scenarios: Sequence[str], apart_from_plan: int | None
    ) -> Iterator[RowComparison]:
        """Demand is edited most, so it is compared apart. What was found of the other tables outlasts such an edit."""
        tables = self._tables_to_read(snapshot_id)
        then = self._stamp_of(snapshot_id)
        others_now = self._now.without_demand()

        def compare_others() -> list[Difference]:
            names = [name for name in tables if name != "demand"]
            before = Snapshot.read_tables(snapshot_id, names)
            moment = Snapshot.read_moment(snapshot_id)
            after = planned_text_at(self.workspace, moment, apart_from_plan, names)
            return [*changed_rows(before, after, *scenarios), *(self._counted_since(moment) if moment else ())]

        if then is None or then.without_demand() != others_now:
            basis = (snapshot_id, others_now.tables, others_now.orders, self._horizon, scenarios, apart_from_plan)
            yield RowComparison(compare_others, self._is_current, *basis)
        if "demand" in tables:
            compare_demand = partial(self._compare_demand, snapshot_id)
            yield RowComparison(compare_demand, self._is_current, snapshot_id, self._now.tables)

    def _counted_since(self, then: Moment) -> Iterator[Difference]:
        """The products whose later counts and write-offs give another stock than was to be expected without them."""
        workspace = self.workspace
        counted = set(workspace.stockcount_set.filter(pk__gt=then.last_count).values_list("product", flat=True))
        lost = set(workspace.writeoff_set.filter(pk__gt=then.last_write_off).values_list("product_id", flat=True))
        if not counted and not lost:
            return
        now = Moment.now(workspace)
        without = replace(now, last_count=then.last_count, last_write_off=then.last_write_off)
        expected = stock_on_hand(workspace, without, counted | lost)
        for code, level in stock_on_hand(workspace, now, counted | lost).items():
            cells = {"product": code}
            if level.on_hand != expected[code].on_hand:
                if level.count and level.count.pk > then.last_count:
                    cells |= {"counted": str(level.count.quantity), "counted_on": str(level.count.counted_on)}
                elif level.written_off > expected[code].written_off:
                    cells["written_off"] = str(level.written_off - expected[code].written_off)
                units = (str(expected[code].on_hand), str(level.on_hand))
                yield Difference("products", f"product {code}", "stock", *units).with_rows(None, cells)
            elif (before := _by_date(expected[code].lots)) != (after := _by_date(level.lots)):
                yield Difference("products", f"product {code}", "expiry", before, after).with_rows(None, cells)

    def _tables_to_read(self, snapshot_id: int) -> list[str]:
        then = self._stamp_of(snapshot_id)
        if then is None or not self._now.has_same_codes_as(then):
            return list(TABLES)
        changed = self._now.tables_changed_since(then)
        if self._now.orders and self.workspace.incident_set.filter(change="capacity").exists():
            # Orders can then close offers. Any other offer that they add comes with a change of the open orders.
            changed.add("catalog_offer")
        return [name for name in TABLES if name not in LARGE_TABLES or MODELS[name]._meta.db_table in changed]

    def _compare_demand(self, snapshot_id: int) -> list[Difference]:
        products = self._products_with_other_demand(snapshot_id)
        codes = None if products is None else list(products.values())
        with connection.cursor() as cursor:
            cursor.execute(SNAPSHOT_DEMAND, {"id": snapshot_id, "codes": codes})
            before = json.loads(cursor.fetchone()[0] or "[]")
        return changed_rows({"demand": before}, read_text(self.workspace, ["demand"], products))

    def _products_with_other_demand(self, snapshot_id: int) -> dict[int, str] | None:
        """Their codes by their ids. None if the snapshot's hashes cannot tell, so that all must be compared."""
        then = self._stamp_of(snapshot_id)
        hashes_then = Snapshot.objects.values_list("demand_hashes", flat=True).get(pk=snapshot_id)
        if then is None or hashes_then is None or not self._now.has_same_codes_as(then):
            return None
        hashes_now = demand_hashes(self.workspace)
        ids = [pk for pk in {*hashes_then, *hashes_now} if hashes_then.get(pk) != hashes_now.get(pk)]
        return dict(self.workspace.product_set.filter(pk__in=ids).values_list("pk", "code"))

    def _stamp_of(self, snapshot_id: int) -> Stamp | None:
        """None for a snapshot that was read while the data changed, or that is older than the stamps."""
        totals = self._totals_by_snapshot.get(snapshot_id)
        return Stamp.from_stored(totals) if totals else None

    def _is_current(self) -> bool:
        """False if the data has changed since this check read its stamp."""
        return Stamp.of(self.workspace) == self._now

    @cached_property
    def _now(self) -> Stamp:
        return Stamp.of(self.workspace)

    @cached_property
    def _totals_by_snapshot(self) -> dict[int, Any]:
        return dict(self.workspace.snapshot_set.values_list("pk", "totals"))

    @cached_property
    def _settings(self) -> Settings:
        return Settings.of(self.workspace)

    @cached_property
    def _horizon(self) -> int:
        return self._settings.horizon()


def _by_date(lots: Sequence[InLot]) -> str:
    """Lots as a plan sees them, which is without their numbers."""
    units: Counter[str] = Counter()
    for each in lots:
        if each.expires:
            units[day_text(each.expires)] += each.quantity
    return ", ".join(f"{quantity:,} until {day}" for day, quantity in units.items()) or "no dates"


def moved(before: Calendar, after: Calendar) -> list[Difference]:
    """The change of the start date, if any. Once periods have other dates, rows of one number cannot be compared."""
    if before.start_date and after.start_date and before.start_date != after.start_date:
        return [Difference("settings", "", "start_date", str(before.start_date), str(after.start_date))]
    return []
