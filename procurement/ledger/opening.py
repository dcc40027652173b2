"""Mend the opening stock for paperwork that comes after its period has opened."""

from collections.abc import Mapping

from procurement.accounts.models import Workspace
from procurement.ledger.models import Unmet


def note_unmet(workspace: Workspace, units: Mapping[str, int]) -> None:
    """By product code, for the period that has just ended."""
    workspace.unmet_set.all().delete()
    products = (product for product in workspace.product_set.all() if units.get(product.code))
    Unmet.objects.bulk_create(Unmet(workspace=workspace, product=each, units=units[each.code]) for each in products)


def add_to_opening_stock(workspace: Workspace, code: str, units: int) -> None:
    """Units that came before the start were first used for what the estimate had found no stock for."""
    for product in workspace.product_set.filter(code=code):
        unmet = Unmet.objects.filter(product=product).first() or Unmet(workspace=workspace, product=product, units=0)
        balance = product.opening_stock - unmet.units + units
        product.opening_stock, unmet.units = min(max(balance, 0), 10**9), max(-balance, 0)
        product.save(update_fields=["opening_stock"])
        if unmet.pk or unmet.units:
            unmet.save()
