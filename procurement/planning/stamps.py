"""The shortcut for staleness: a few sums that change whenever a workspace's data does. See `staleness`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from procurement.accounts.models import Workspace
from procurement.catalog.totals import Sums, totals_of
from procurement.ledger.case import orders_stamp

# These sets only save time. A change to a table that is in none of them is found by comparing its rows.
# Other content in one of these tables always is other data to plan.
SELF_CONTAINED = {"catalog_supplier", "catalog_product", "catalog_criterion", "catalog_limit"}
# These name a product or supplier by its id. So other content is other data only while the ids keep their codes.
BY_REFERENCE = {
    "catalog_demand",
    "catalog_offer",
    "catalog_rating",
    "catalog_pricebreak",
    "catalog_openorder",
    "catalog_pin",
    "catalog_mitigation",
    "catalog_incident",
    "catalog_substitute",
    "catalog_contract",
}
# Purchase orders hide or replace rows of these tables, so other stored rows can still give the same case to plan.
AMENDED_BY_ORDERS = {"catalog_openorder", "catalog_pin", "catalog_limit"}


@dataclass(frozen=True)
class Stamp:
    """A workspace's data at one moment. Equal stamps mean equal data, but unequal ones need not mean other data."""

    # By the table's name in the database.
    tables: Mapping[str, Sums]
    # Empty while the workspace has no purchase orders, and its plans begin on the start date.
    orders: str

    @classmethod
    def of(cls, workspace: Workspace) -> "Stamp":
        return cls(totals_of(workspace), orders_stamp(workspace))

    @classmethod
    def from_stored(cls, totals: Mapping[str, Any]) -> "Stamp":
        """Read the field `Snapshot.totals`."""
        tables = {table: Sums(*sums) for table, sums in totals["tables"].items()}
        return cls(tables, totals["orders"])

    def without_demand(self) -> "Stamp":
        return replace(self, tables={**self.tables, "catalog_demand": Sums()})

    def surely_differs_from(self, earlier: "Stamp") -> bool:
        """False means only that the stamps cannot tell."""
        changed = self.tables_changed_since(earlier)
        if self.orders:
            changed -= AMENDED_BY_ORDERS
        if changed & SELF_CONTAINED:
            return True
        return bool(changed & BY_REFERENCE) and self.has_same_codes_as(earlier)

    def tables_changed_since(self, earlier: "Stamp") -> set[str]:
        tables = {*earlier.tables, *self.tables}
        return {table for table in tables if self._sums(table).content != earlier._sums(table).content}

    def has_same_codes_as(self, earlier: "Stamp") -> bool:
        """Whether each row id still stands for the code that it stood for."""
        tables = {*earlier.tables, *self.tables}
        return all(self._sums(table).codes == earlier._sums(table).codes for table in tables)

    def _sums(self, table: str) -> Sums:
        return self.tables.get(table, Sums())
