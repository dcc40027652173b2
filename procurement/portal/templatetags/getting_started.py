from typing import Any

from django.template import Library

from procurement.catalog.models import Settings
from procurement.catalog.recommended import settings_lacking
from procurement.portal.ui.views import WorkspacePage
from procurement.portal.workspaces.steps import steps_to_a_first_plan

register = Library()


@register.inclusion_tag("editing/first_steps.html")
def first_steps(view: WorkspacePage) -> dict[str, Any]:
    return {"view": view, "workspace": view.workspace, "steps": steps_to_a_first_plan(view.workspace)}


@register.inclusion_tag("adoption/offer.html")
def settings_offer(view: WorkspacePage, even_if_dismissed: bool = False) -> dict[str, Any]:
    """The offer of the recommended settings, to a buyer of a workspace that lacks some."""
    workspace = view.workspace
    is_decided = workspace.decision_set.exists()
    if view.why_not_buyer or (is_decided and not even_if_dismissed):
        return {}
    return {"workspace": workspace, "lacking": settings_lacking(Settings.of(workspace)), "is_decided": is_decided}
