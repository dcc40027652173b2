"""Listing, adding, changing and removing rows, one at a time."""

from collections import Counter
from decimal import Decimal
from functools import cached_property
from typing import Any

import django_tables2
from django.contrib import messages
from django.contrib.admin.utils import NestedObjects
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.html import format_html

from optimizer.errors import BadInput
from procurement.accounts.access import require_role
from procurement.accounts.models import Role
from procurement.casefile.case import cell_text
from procurement.casefile.columns import Column, Number, Period, title_of
from procurement.casefile.tables import TABLES
from procurement.catalog import models
from procurement.catalog.actions import remove_row, save_row
from procurement.catalog.forms import row_text
from procurement.catalog.mapping import columns_by_field
from procurement.ledger.on_order import awaited_by_product
from procurement.periods import Calendar
from procurement.portal.data.forms import label_of
from procurement.portal.data.kinds import KINDS, Kind, home_of
from procurement.portal.ui.forms import show_problems
from procurement.portal.ui.tables import Figure, Shown
from procurement.portal.ui.views import DataPage, ListPage, containing
from procurement.trail.models import Entry


class KindPage(DataPage):
    @cached_property
    def kind(self) -> Kind:
        if self.kwargs["kind"] not in KINDS:
            raise Http404
        return KINDS[self.kwargs["kind"]]

    @property
    def tab(self) -> str:  # type: ignore[override]
        return self.kind.home or str(self.kwargs["kind"])

    @property
    def section(self) -> str:  # type: ignore[override]
        return "scenarios" if self.tab == "scenarios" else "data"

    @property
    def home(self) -> str:
        return home_of(self.kwargs["kind"], self.workspace)


class RowsView(KindPage, ListPage):
    template_name = "editing/rows.html"

    def download_name(self) -> str:
        return self.tab

    def table(self, search: str) -> django_tables2.Table:
        if self.kind.home:
            raise Http404
        names = self.kind.listed
        declared = columns_by_field(self.kind.model)
        related = [name for name in names if name not in declared]
        rows = self.kind.model.objects.filter(workspace=self.workspace).select_related(*related, "workspace")
        words = [f"{name}__{part}" for name in related for part in ("code", "name")]
        words += [name for name in names if name in declared and not isinstance(declared[name], Number)]
        rows = rows.filter(containing(search, *words))
        calendar = models.Settings.of(self.workspace).calendar
        columns = [(name, _list_column(name, declared.get(name), calendar)) for name in names]
        # Two products may share a name, so a download that is to be uploaded again needs the codes too.
        columns += [
            (f"{name}_code", Shown(f"{title_of(name)} code", str, accessor=f"{name}__code", visible=False))
            for name in related
        ]
        link = Shown("", self._link, accessor="pk", orderable=False, exclude_from_export=True)
        link.verbose_name = format_html('<span class="unseen">{}</span>', "Action")
        empty = (
            "Nothing matches." if search else "There are none yet. Add one, or upload a sheet under Import and export."
        )
        return django_tables2.Table(rows.order_by("pk"), extra_columns=[*columns, ("edit", link)], empty_text=empty)

    def _link(self, pk: int) -> str:
        address = reverse("row", args=[self.workspace.slug, self.kwargs["kind"], pk])
        return format_html('<a href="{}">{}</a>', address, "View" if self.why_not_editor else "Edit")

    def content(self) -> dict[str, Any]:
        return {"title": TABLES[self.kwargs["kind"]].title}


def _list_column(name: str, column: Column | None, calendar: Calendar) -> django_tables2.Column:
    """`column` is None for a field that refers to another row."""
    label = label_of(name, column)
    if column is None:
        return Shown(label, str, order_by=(f"{name}__name", f"{name}__code"))
    if isinstance(column, Period):
        return Shown(label, calendar.label, default="All")
    if isinstance(column, Number):
        return Figure(label, _with_separators)
    return Shown(label, cell_text)


def _with_separators(number: Decimal | int) -> str:
    return f"{Decimal(cell_text(number)):,}"


class RowView(KindPage):
    template_name = "editing/row.html"

    @property
    def form_class(self) -> Any:
        return self.kind.form

    def row(self) -> Any:
        if "pk" not in self.kwargs:
            if self.kind.model is models.Scenario:
                raise Http404
            return self.kind.model(workspace=self.workspace)
        return self.find(self.kind.model.objects.all(), pk=self.kwargs["pk"])

    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        row = self.row()
        return self.show(self.form_class(instance=row, initial=None if row.pk else request.GET.dict()))

    def layout(self, form: Any) -> dict[str, Any]:
        """Which fields the page shows, and which it folds away."""
        rare = [form[name] for name in self.kind.rare_fields]
        usual = [field for field in form.visible_fields() if field.name not in self.kind.rare_fields]
        in_use = any(field.errors or cell_text(field.value()) != cell_text(field.field.initial) for field in rare)
        return {"usual": usual, "rare": rare, "rare_in_use": in_use}

    def show(self, form: Any) -> HttpResponse:
        stored = self.kind.model.objects.filter(pk=form.instance.pk).first()
        return self.render_to_response(self.get_context_data(form=form, row=stored, **self.layout(form)))

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, "change the data")
        try:
            row = self.row()
        except Http404:
            if not self._was_removed():
                raise
            form = self.form_class(request.POST, instance=self.kind.model(workspace=self.workspace))
            form.add_error(None, "Somebody has removed this meanwhile. Nothing was stored. Save again to add it anew.")
            form.action = reverse("new-row", args=[self.workspace.slug, kwargs["kind"]])
            return self.show(form)
        form = self.form_class(request.POST, instance=row)
        try:
            is_saved = save_row(form, by=self.user)
        except BadInput as error:
            show_problems(form, error)
            return self.show(form)
        if not is_saved:
            return self.show(form)
        messages.info(request, f"Saved: {row}.")
        return redirect(request.path if "another" in request.POST else self.home)

    def _was_removed(self) -> bool:
        """Whether the trail shows that this workspace had the row, and that somebody has removed it."""
        entries = Entry.objects.filter(subject=self.kind.model._meta.db_table, workspace_id=self.workspace.pk)
        return "pk" in self.kwargs and entries.filter(object_id=self.kwargs["pk"], action="delete").exists()


class RemoveView(KindPage):
    template_name = "editing/remove.html"

    def content(self) -> dict[str, Any]:
        row = self.find(self.kind.model.objects.all(), pk=self.kwargs["pk"])
        collector: Any = NestedObjects(using="default")
        collector.collect([row])
        counts = Counter({model: len(rows) for model, rows in collector.model_objs.items() if model is not type(row)})
        others = [(model._meta.verbose_name_plural, count) for model, count in counts.items()]
        awaited = awaited_by_product(self.workspace).get(row.code) if isinstance(row, models.Product) else None
        return {"row": row, "others": others, "awaited": awaited, "seen": row_text(row)}

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, "change the data")
        row = self.find(self.kind.model.objects.all(), pk=kwargs["pk"])
        name = str(row)
        try:
            remove_row(row, request.POST.get("seen", ""), by=self.user)
        except BadInput as error:
            return self.render_to_response(self.get_context_data(problems=error.problems))
        messages.info(request, f"Removed: {name}.")
        return redirect(self.home)
