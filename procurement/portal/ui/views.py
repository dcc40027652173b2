"""Base views. A page that derives from these is private to its workspace."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any, TypeVar

import django_tables2
from django.core.paginator import Paginator
from django.db.models import Q, QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.views.generic import TemplateView

from procurement.accounts.access import has_role, why_not
from procurement.accounts.models import Role, User, Workspace
from procurement.portal.ui.downloads import csv_response
from procurement.portal.ui.paging import PAGE_SIZE, page_of_many

T = TypeVar("T")
# PostgreSQL's bigint holds any number with this many digits.
MAX_ID_DIGITS = 18
# The cookie that names the workspace to go back to.
LAST_WORKSPACE = "workspace"


def parse_id(text: str) -> int | None:
    """The id of a row, as a form or an address gives it. None if the text is not a whole number."""
    return int(text[:MAX_ID_DIGITS]) if text.isdecimal() else None


class WorkspacePage(TemplateView):
    # The entry of the side navigation that this page belongs to.
    section = ""
    workspace: Workspace
    user: User

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        self.workspace = get_object_or_404(Workspace.objects.restrict(request.user), slug=kwargs["slug"])
        assert isinstance(request.user, User)
        self.user = request.user
        response = super().dispatch(request, *args, **kwargs)
        if request.COOKIES.get(LAST_WORKSPACE) != self.workspace.slug:
            response.set_cookie(
                LAST_WORKSPACE, self.workspace.slug, secure=request.is_secure(), httponly=True, samesite="Lax"
            )
        return response

    def find(self, rows: QuerySet[Any], **lookup: Any) -> Any:
        """The one row of this workspace that matches. Raises `Http404` if there is none."""
        return get_object_or_404(rows, workspace=self.workspace, **lookup)

    def param(self, name: str) -> str:
        return self.request.GET.get(name, "").strip()

    @cached_property
    def why_not_buyer(self) -> str | None:
        return why_not(self.user, self.workspace, Role.BUYER, "make a plan")

    @cached_property
    def sees_members(self) -> bool:
        return has_role(self.user, self.workspace, Role.AUDITOR)

    @cached_property
    def is_admin(self) -> bool:
        return self.sees_members and has_role(self.user, self.workspace, Role.ADMIN)

    def get_context_data(self, **kwargs: Any) -> dict[str, Any]:
        return super().get_context_data(workspace=self.workspace, **kwargs) | self.content()

    def content(self) -> dict[str, Any]:
        """What a subclass adds to the template's context."""
        return {}


class DataPage(WorkspacePage):
    """A page of data that every member can read and buyers can change."""

    section = "data"
    tab = ""

    @cached_property
    def why_not_editor(self) -> str | None:
        return why_not(self.user, self.workspace, Role.BUYER, "change the data")


class WorkspaceAction(WorkspacePage):
    http_method_names = ["post"]


def containing(search: str, *fields: str) -> Q:
    """A filter for the rows with `search` in any of these fields."""
    return Q.create([(f"{field}__icontains", search) for field in fields if search], Q.OR)


def matching(rows: Iterable[T], search: str) -> list[T]:
    """Filter rows that were worked out in Python. Keeps those with `search` in any of their text."""
    wanted = search.casefold()
    return [
        row for row in rows if any(isinstance(cell, str) and wanted in cell.casefold() for cell in vars(row).values())
    ]


class ListPage(WorkspacePage):
    """A page around one table, which sorts, filters, pages and downloads."""

    def download_name(self) -> str:
        return self.section

    def table(self, search: str) -> django_tables2.Table:
        raise NotImplementedError

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
        table = self.table(self.param("q"))
        django_tables2.RequestConfig(request, paginate=False).configure(table)
        rows = table.data.data
        if isinstance(rows, QuerySet):
            # Rows that tie would otherwise move between pages.
            table.data.data = rows.order_by(*rows.query.order_by, "pk")
        if self.param("download") == "csv":
            return csv_response(f"{self.workspace.slug}-{self.download_name()}.csv", table.as_values())
        if isinstance(rows, QuerySet):
            table.page = page_of_many(rows, self.param("page"), table.rows)
        else:
            table.page = Paginator(table.rows, PAGE_SIZE).get_page(self.param("page"))
        return self.render_to_response(self.get_context_data(table=table, search=self.param("q")))
