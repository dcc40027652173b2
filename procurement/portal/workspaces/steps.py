"""The steps from an empty workspace to its first plan."""

from dataclasses import dataclass

from django.urls import reverse

from procurement.accounts.models import Workspace
from procurement.catalog.models import Settings


@dataclass(frozen=True)
class Step:
    text: str
    address: str
    hint: str
    is_done: bool
    is_optional: bool = False


def steps_to_a_first_plan(workspace: Workspace) -> list[Step]:
    def address(route: str, *arguments: str) -> str:
        return reverse(route, args=[workspace.slug, *arguments])

    has_stock = workspace.stockcount_set.exists() or workspace.product_set.filter(opening_stock__gt=0).exists()
    is_rated = workspace.rating_set.exists() or workspace.supplier_set.filter(risk__isnull=False).exists()
    return [
        Step(
            "Add your products",
            address("data"),
            "From your item list. A code and a name are enough.",
            workspace.product_set.exists(),
        ),
        Step(
            "Add suppliers and their prices",
            address("data"),
            "From your item list, or from a price list.",
            workspace.offer_set.exists(),
        ),
        Step(
            "Say how much you use",
            address("forecasts"),
            "From an export of past usage, or type the figures under Data › Demand.",
            workspace.demand_set.exists(),
        ),
        Step(
            "Enter today's stock",
            address("stock"),
            "From a stock sheet, or type a count. Without one, the shelves count as empty.",
            has_stock,
        ),
        Step(
            "Look over the settings",
            address("settings"),
            "Add your currency, and what suppliers charge for an emergency order.",
            bool(Settings.of(workspace).currency),
            is_optional=True,
        ),
        Step(
            "Rate the suppliers",
            address("ratings" if workspace.criterion_set.exists() else "criteria"),
            "Plans then weigh a supplier's risk against its price.",
            is_rated,
            is_optional=True,
        ),
        Step("Make the first plan", address("new-run"), "It orders nothing until it is approved.", False),
    ]
