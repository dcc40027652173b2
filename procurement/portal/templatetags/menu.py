"""The menu. An entry's own pages are listed beneath it while one of them is open."""

from typing import Any, NamedTuple

from django.template import Library
from django.urls import reverse

from procurement.accounts.access import has_role
from procurement.accounts.models import Role
from procurement.approvals.review import waiting_for
from procurement.ordering.submitting import requests_waiting_for
from procurement.portal.ui.views import WorkspacePage

register = Library()

# By each entry's label: the labels of its pages, by their routes. The entry itself opens the first.
MENU = {
    "Today": {"overview": ""},
    "Products": {"products": ""},
    "Suppliers": {"suppliers": ""},
    "Plans": {"plans": "", "inbox": "Approvals"},
    "Orders": {"orders": ""},
    "What if": {"scenarios": "Scenarios", "analyses": "Analyses"},
    "Data": {"data": "", "forecasts": "Forecast"},
    "Settings": {
        "settings": "Planning",
        "order-settings": "Orders",
        "members": "Members",
        "audit": "Audit",
        "webhooks": "Webhooks",
    },
}


class Link(NamedTuple):
    label: str
    address: str
    is_current: bool = False


@register.inclusion_tag("ui/menu.html")
def menu(view: WorkspacePage) -> dict[str, Any]:
    slug = view.workspace.slug
    entries = []
    for label, pages in MENU.items():
        is_current = view.section in pages
        link = Link(label, reverse(next(iter(pages)), args=[slug]), is_current)
        entries.append((link, _beneath(view, pages) if is_current else []))
    waiting = 0
    if has_role(view.user, view.workspace, Role.APPROVER):
        waiting = sum(rows(view.user, view.workspace).count() for rows in (waiting_for, requests_waiting_for))
    return {"entries": entries, "waiting": waiting}


def _beneath(view: WorkspacePage, pages: dict[str, str]) -> list[Link]:
    is_settings = "settings" in pages
    shown = {"members": view.sees_members, "webhooks": view.is_admin} if is_settings else {}
    links = [
        Link(label, reverse(route, args=[view.workspace.slug]), view.section == route)
        for route, label in pages.items()
        if label and shown.get(route, True)
    ]
    if is_settings:
        links.append(Link("Value tiers", reverse("admin:approvals_tier_changelist")))
        links += [Link("Status", reverse("status"))] if view.is_admin else []
        links.append(Link("Admin", reverse("admin:index")))
    return links
