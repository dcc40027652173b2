"""The incidents that the approved plan was protected against."""

from procurement.accounts.models import Workspace
from procurement.catalog.models import Settings
from procurement.ordering.incident_text import reported
from procurement.planning.models import LARGE_FIELDS, Plan


def foreseen(workspace: Workspace) -> list[str]:
    """A sentence for each incident that is not over, and that the approved plan has among its futures."""
    plan = workspace.plan_set.filter(state=Plan.State.APPROVED).exclude(protection=None).defer(*LARGE_FIELDS).first()
    if plan is None or plan.protected is None:
        return []
    sentences = []
    for each in reported(workspace.incident_set.all(), Settings.of(workspace)):
        futures = plan.protected.foresaw(each.first.change, each.first.supplier.code)
        if futures and not each.is_over:
            names = " and ".join(f"“{future.name}”" for future in futures[:2])
            sentences.append(
                f"{plan} foresaw trouble at {each.first.supplier}: it was made for {names}. The real trouble may "
                "differ, so check what runs out."
            )
    return list(dict.fromkeys(sentences))
