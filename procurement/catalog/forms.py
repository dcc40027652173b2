"""Forms for the case's rows. They accept and refuse what a file does, in the same words."""

from typing import Any

from django import forms
from django.db.models import Max, Min

from procurement.accounts.admin_base import OwnedForm
from procurement.accounts.models import Owned, Workspace
from procurement.casefile import rules
from procurement.casefile.case import cell_text
from procurement.casefile.columns import CellError, Choice, Column, Text, plain_name
from procurement.casefile.conversion import offer_in
from procurement.casefile.errors import quoted
from procurement.casefile.tables import CRITERIA
from procurement.catalog import models
from procurement.catalog.mapping import columns_by_field


class CellField(forms.Field):
    def __init__(self, column: Column, **options: Any) -> None:
        super().__init__(**options)
        self.column = column

    def prepare_value(self, value: Any) -> str:
        return cell_text(value)

    def to_python(self, value: Any) -> Any:
        if not (text := cell_text(value).strip()):
            return "" if isinstance(self.column, Text) else self.column.default
        try:
            return self.column.read(text)
        except CellError as error:
            raise forms.ValidationError(f"{quoted(text)} {error}") from None


class RowForm(OwnedForm):
    """Subclasses put their rules in `check`, which runs once every field is valid by itself."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, column in columns_by_field(type(self.instance)).items():
            if name in self.fields and not isinstance(column, Choice):
                plain = self.fields[name]
                self.fields[name] = CellField(
                    column, label=plain.label, help_text=plain.help_text, required=plain.required, initial=plain.initial
                )

    def clean(self) -> dict[str, Any]:
        super().clean()
        values = self.cleaned_data
        related = {name: row for name, row in values.items() if isinstance(row, Owned) and row.workspace_id}
        # A form without the field belongs where its row does, or else where the rows that it refers to do.
        if "workspace" not in self.fields and not self.instance.workspace_id and related:
            self.instance.workspace = next(iter(related.values())).workspace
        workspace = values.get("workspace") or (self.instance.workspace if self.instance.workspace_id else None)
        for name, row in related.items():
            if workspace and row.workspace_id != workspace.pk:
                self.add_error(name, f"This belongs to another workspace than {workspace}.")
        if workspace and not self.errors:
            self.check(workspace, values)
        return values

    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        pass

    def complain(self, field: str, subject: object, complaint: str | None) -> None:
        if complaint:
            self.add_error(field, f"{subject} {complaint}")


class SettingsForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        last = models.Demand.objects.filter(workspace=workspace).aggregate(last=Max("period"))["last"] or 0
        self.complain("periods", f"Demand in period {last}", rules.period_past_horizon(last, values["periods"]))
        ratings = models.Rating.objects.filter(workspace=workspace, criterion__kind="rating")
        top = ratings.aggregate(top=Max("value"))["top"] or 1
        self.complain("max_rating", f"A rating of {top}", rules.rating_off_scale(top, "rating", values["max_rating"]))


class DemandForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        period = values["period"]
        self.complain("period", period, rules.period_past_horizon(period, models.Settings.of(workspace).periods))


class OfferForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        general = models.Offer.objects.filter(product=values["product"], supplier=values["supplier"], period=None)
        has_general = general.exclude(pk=self.instance.pk).exists()
        complaint = rules.price_missing(values["unit_price"] is not None, bool(values["period"]), has_general)
        self.complain("unit_price", "The price", complaint)
        stored = self.instance
        if stored.pk and stored.period is None and {"product", "supplier", "period"} & set(self.changed_data):
            offers = models.Offer.objects.filter(product=stored.product_id, supplier=stored.supplier_id)
            if offers.filter(unit_price=None).exists():
                self.add_error(None, "Rows for single periods take their price from this one. Give them a price first.")


class RiskTypeForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        others = models.RiskType.objects.filter(workspace=workspace).exclude(pk=self.instance.pk)
        if plain_name(values["code"]) in {*CRITERIA.by_name, *(plain_name(other.code) for other in others)}:
            self.add_error("code", "The criteria table already has a column of this name.")


class CriterionForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        extremes = models.Rating.objects.filter(criterion=self.instance.pk).aggregate(Min("value"), Max("value"))
        top = models.Settings.of(workspace).max_rating
        for value in set(extremes.values()) - {None}:
            self.complain("kind", f"Its rating of {value}", rules.rating_off_scale(value, values["kind"], top))


class RatingForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        value, top = values["value"], models.Settings.of(workspace).max_rating
        self.complain("value", value, rules.rating_off_scale(value, values["criterion"].kind, top))


class ScenarioChangeForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        last = values["to_period"]
        self.complain("to_period", last, rules.periods_reversed(values["from_period"], last))
        self.complain("supplier", "A supplier", rules.supplier_on_demand(values["change"], bool(values["supplier"])))
        self.complain("value", values["value"], rules.delay_not_whole(values["change"], values["value"]))


class PriceBreakForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        offers = models.Offer.objects.filter(product=values["product"], supplier=values["supplier"])
        self.complain("supplier", values["supplier"], rules.break_without_offer(offers.exists()))


class LineForm(RowForm):
    """For an open order or a pin."""

    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        settings = models.Settings.of(workspace)
        offers = models.Offer.objects.filter(product=values["product"], supplier=values["supplier"]).values()
        offer = offer_in(list(offers), values["period"], settings.horizon())
        cell = {name: values[name] for name in ("product", "supplier", "period")}
        other_pins = models.Pin.objects.filter(**cell).exclude(kind=values["kind"]).exclude(pk=self.instance.pk)
        beside = [*models.OpenOrder.objects.filter(**cell).values(), *other_pins.values()]
        if found := rules.line_contradiction(
            values, offer, vars(settings), is_pin=isinstance(self.instance, models.Pin), beside=beside
        ):
            self.complain(found[0], "The price" if values[found[0]] is None else values[found[0]], found[1])
