from functools import cached_property

from procurement.accounts.access import why_not
from procurement.accounts.models import Role
from procurement.catalog.models import Settings
from procurement.portal.ui.views import WorkspacePage


class OrderingPage(WorkspacePage):
    section = "orders"
    tab = ""

    @cached_property
    def settings(self) -> Settings:
        return Settings.of(self.workspace)

    @property
    def tabs(self) -> dict[str, str]:
        tabs = {
            "orders": "Purchase orders",
            "issue": "To order",
            "deliveries": "Deliveries",
            "stock": "Stock",
            **({"recalls": "Recalls"} if self.settings.start_date else {}),
            "spend": "Spend",
        }
        return tabs if self.settings.plans_from_today else tabs | {"roll": "Next period"}

    @cached_property
    def why_not_editor(self) -> str | None:
        return why_not(self.user, self.workspace, Role.BUYER, "do this")
