"""Change what a workspace's orders say of the hospital."""

from decimal import Decimal

from procurement.accounts.access import BadField, require_role, workspace_lock
from procurement.accounts.models import Role, User, Workspace
from procurement.casefile.errors import CellError
from procurement.casefile.identifiers import PeppolId, country_code
from procurement.ledger.models import MAX_ADDRESS, OrderSettings
from procurement.ordering.validation import checked_text

# A surplus is paid for without approval, and invoices go where these say. So a buyer alone may not change them.
ACTION = "change the order settings"
NEW_TOLERANCE = Decimal("0.05")
MAX_LENGTHS = {"address": MAX_ADDRESS, "bill_to": MAX_ADDRESS, "country": 200, "payment_terms": 200, "peppol_id": 100}


def change_order_settings(
    workspace: Workspace, *, by: User, surplus_tolerance: Decimal | None = None, **texts: str
) -> OrderSettings:
    """`texts` are fields of `OrderSettings`. What is not given stays as it is. `by` is an admin."""
    with workspace_lock(workspace, by):
        require_role(by, workspace, Role.ADMIN, ACTION)
        settings = OrderSettings.of(workspace)
        for name, text in texts.items():
            setattr(settings, name, checked_text(name, text, MAX_LENGTHS[name], required=False))
        if settings.country and not country_code(settings.country):
            raise BadField("country", "is not a country's code or English name, such as DE or Germany.")
        try:
            settings.peppol_id = settings.peppol_id and PeppolId(name="peppol_id").read(settings.peppol_id)
        except CellError as error:
            raise BadField("peppol_id", f"this {error}") from None
        if surplus_tolerance is not None:
            if not 0 <= surplus_tolerance <= 1:
                raise BadField("surplus_tolerance", "must be from 0 to 100%.")
            settings.surplus_tolerance = surplus_tolerance
        settings.save()
    return settings
