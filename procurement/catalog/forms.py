"""Forms for the case's rows. They accept and refuse what a file does, in the same words."""

import json
from typing import Any

from django import forms
from django.db import transaction
from django.db.models import Max, Min, QuerySet, Sum

from optimizer.text import some_of
from procurement.accounts.access import lock_workspace
from procurement.accounts.admin_base import OwnedForm
from procurement.accounts.models import Owned, Workspace
from procurement.casefile import rules
from procurement.casefile.case import cell_text
from procurement.casefile.columns import Choice, Column, Spelling, Text, plain_name
from procurement.casefile.conversion import offer_in
from procurement.casefile.errors import CellError, quoted
from procurement.casefile.notation import Entered, Notation
from procurement.casefile.tables import CRITERIA
from procurement.casefile.validation import is_foreign
from procurement.catalog import models
from procurement.catalog.mapping import columns_by_field


class CellField(forms.Field):
    def __init__(self, column: Column, decimal_mark: str | None = None, **options: Any) -> None:
        """`decimal_mark` is that of the cells beside this one, where those show it."""
        super().__init__(**options)
        self.column = column
        self.decimal_mark = decimal_mark
        self.currency = ""

    def prepare_value(self, value: Any) -> str:
        return cell_text(value)

    def to_python(self, value: Any) -> Any:
        if not (text := cell_text(value).strip()):
            return "" if isinstance(self.column, Text) else self.column.default
        spelling = Spelling(Notation(self.decimal_mark))
        try:
            value = self.column.read_as(text if self.decimal_mark else Entered(text), spelling)
        except CellError as error:
            raise forms.ValidationError(f"{quoted(text)} {error}") from None
        if any(is_foreign(sign, self.currency) for sign in spelling.currencies):
            raise forms.ValidationError(f"{quoted(text)} is not in {self.currency}, and nothing is converted.")
        return value


def row_text(row: Any) -> str:
    """All that a row holds, by which a form can tell later whether it has changed."""
    names = [field.attname for field in row._meta.concrete_fields if field.name not in ("id", "workspace")]
    return json.dumps({name: cell_text(getattr(row, name)) for name in names})


def _has_cell(seen: str, name: str, text: str) -> bool:
    """Whether a `row_text` has this cell. It comes back from a browser, so it is searched rather than parsed."""
    return json.dumps({name: text}).strip("{}") in seen


class RowForm(OwnedForm):
    """Subclasses put their rules in `check`, which runs once every field is valid by itself."""

    seen = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk or isinstance(self.instance, models.Settings):
            self.initial["seen"] = row_text(self.instance)
        posted = [name for name in self.fields if self.add_prefix(name) in self.data]
        for name, column in columns_by_field(type(self.instance)).items():
            if name not in self.fields:
                continue
            if isinstance(column, Choice):
                # A program may post a form that is older than the choice. The stored value then stays.
                self.fields[name].disabled = bool(posted) and name not in posted and column.default is not None
            else:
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
            # Within a transaction that goes on to save, imports and other edits wait from here until it ends.
            with transaction.atomic():
                lock_workspace(workspace.pk)
            self._check_unchanged(values["seen"])
        if workspace and not self.errors:
            # A copy, since a complaint takes its field out of the cleaned data.
            self.check(workspace, dict(values))
        return values

    def _check_unchanged(self, seen: str) -> None:
        """If somebody else was quicker, the user's changes are laid over theirs and shown again, not stored."""
        stored = type(self.instance).objects.filter(pk=self.instance.pk).first()
        if self.instance.pk and stored is None:
            self.add_error(None, "Somebody has removed this meanwhile. Nothing was stored.")
        if not seen or stored is None:
            return
        now = row_text(stored)
        if now == seen:
            return
        data = self.data.copy()  # type: ignore[attr-defined]
        theirs = []
        for name, value in json.loads(now).items():
            if _has_cell(seen, name, value):
                continue
            field = name.removesuffix("_id")
            theirs.append(f"{field.replace('_', ' ')} is now {cell_text(getattr(stored, field)) or 'blank'}")
            mine = getattr(self.cleaned_data.get(field), "pk", self.cleaned_data.get(field))
            if field in self.fields and _has_cell(seen, name, cell_text(mine)):
                data[self.add_prefix(field)] = self.fields[field].prepare_value(getattr(stored, field))
        data[self.add_prefix("seen")] = now
        self.data = data
        self.add_error(
            None,
            f"Somebody has changed this meanwhile: {'; '.join(theirs)}. Nothing of yours was stored. "
            "The form now has their changes and yours. Check it, and save again.",
        )

    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        pass

    def complain(self, field: str, subject: object, complaint: str | None) -> None:
        if complaint:
            self.add_error(field, f"{subject} {complaint}")


class SettingsForm(RowForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A form that was opened before an upgrade lacks the newer choices. Those keep their stored values.
        for name in ("plan_from", "missing_rating"):
            if self.is_bound and name in self.fields and name not in self.data:
                self.fields[name].required = False

    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        last = models.Demand.objects.filter(workspace=workspace).aggregate(last=Max("period"))["last"] or 0
        self.complain("periods", f"Demand in period {last}", rules.period_past_horizon(last, values["periods"]))
        ratings = models.Rating.objects.filter(workspace=workspace, criterion__kind="rating")
        top = ratings.aggregate(top=Max("value"))["top"] or 1
        self.complain("max_rating", f"A rating of {top}", rules.rating_off_scale(top, "rating", values["max_rating"]))
        unranked = models.Product.objects.filter(workspace=workspace, shortage_penalty=None, criticality=None)
        if not values["criticality"] and (names := [str(product) for product in unranked]):
            complaint = f"is needed for the products with no criticality or shortage penalty: {some_of(names)}."
            self.complain("criticality", "A criticality", complaint)


class ProductForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        if rules.penalty_missing(values, vars(models.Settings.of(workspace))):
            self.add_error("criticality", "Choose how critical the product is, or give it a shortage penalty.")
        days = values.get("shelf_life_days")
        length = models.Settings.of(workspace).period_length
        self.complain("shelf_life_days", days, rules.shelf_lives_disagree(values, length))
        in_lots = _in_lots(models.Lot.objects.filter(product=self.instance.pk))
        self.complain("opening_stock", "This product", rules.lots_beyond_stock(in_lots, values["opening_stock"]))


class LotForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        product = values["product"]
        in_lots = values["quantity"] + _in_lots(product.lot_set.exclude(pk=self.instance.pk))
        self.complain("quantity", product, rules.lots_beyond_stock(in_lots, product.opening_stock))
        expires = values["expires"]
        self.complain("expires", expires, rules.day_without_dates(expires, models.Settings.of(workspace).calendar))


def _in_lots(lots: QuerySet[models.Lot]) -> int:
    return int(lots.aggregate(units=Sum("quantity", default=0))["units"])


class SubstituteForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        self.complain("substitute", values["product"], rules.own_substitute(values["product"], values["substitute"]))


class DemandForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        period = values["period"]
        self.complain("period", period, rules.period_past_horizon(period, models.Settings.of(workspace).periods))


class OfferForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        general = models.Offer.objects.filter(product=values["product"], supplier=values["supplier"], period=None)
        has_general = general.exclude(pk=self.instance.pk).exists()
        has_price = values["unit_price"] is not None or values["pack_price"] is not None
        self.complain("unit_price", "The price", rules.price_missing(has_price, bool(values["period"]), has_general))
        if found := rules.alternatives_disagree(values, models.Settings.of(workspace).period_length):
            self.complain(found[0], values[found[0]], found[1])
        stored = self.instance
        if stored.pk and stored.period is None and {"product", "supplier", "period"} & set(self.changed_data):
            offers = models.Offer.objects.filter(product=stored.product_id, supplier=stored.supplier_id)
            if offers.filter(unit_price=None, pack_price=None).exists():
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
        value = values["value"]
        top = models.Settings.of(workspace).max_rating
        self.complain("value", value, rules.rating_off_scale(value, values["criterion"].kind, top))


class ScenarioChangeForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        last = values["to_period"]
        self.complain("to_period", last, rules.periods_reversed(values["from_period"], last))
        self.complain("supplier", "A supplier", rules.supplier_on_demand(values["change"], bool(values["supplier"])))
        self.complain("value", values["value"], rules.delay_not_whole(values["change"], values["value"]))


class IncidentForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        self.complain("value", values["value"], rules.delay_not_whole(values["change"], values["value"]))
        if found := rules.incident_contradiction(values, models.Settings.of(workspace).calendar):
            self.complain(found[0], values[found[0]], found[1])


class ContractForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        if found := rules.incident_contradiction(values, models.Settings.of(workspace).calendar, "contract"):
            self.complain(found[0], values[found[0]], found[1])


class PriceBreakForm(RowForm):
    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        offers = models.Offer.objects.filter(product=values["product"], supplier=values["supplier"])
        self.complain("supplier", values["supplier"], rules.break_without_offer(offers.exists()))


class LineForm(RowForm):
    """For an open order or a pin."""

    def check(self, workspace: Workspace, values: dict[str, Any]) -> None:
        settings = models.Settings.of(workspace)
        offers = models.Offer.objects.filter(product=values["product"], supplier=values["supplier"]).values()
        offer = offer_in(list(offers), values["period"], settings.horizon(), vars(settings))
        cell = {name: values[name] for name in ("product", "supplier", "period")}
        other_pins = models.Pin.objects.filter(**cell).exclude(kind=values["kind"]).exclude(pk=self.instance.pk)
        beside = [*models.OpenOrder.objects.filter(**cell).values(), *other_pins.values()]
        is_pin = isinstance(self.instance, models.Pin)
        if found := rules.line_contradiction(values, offer, vars(settings), is_pin=is_pin, beside=beside):
            field, complaint = found
            self.complain(field, "The price" if values[field] is None else values[field], complaint)


_FORMS_WITH_RULES: dict[Any, type[RowForm]] = {
    models.Settings: SettingsForm,
    models.Product: ProductForm,
    models.Incident: IncidentForm,
    models.Demand: DemandForm,
    models.Offer: OfferForm,
    models.RiskType: RiskTypeForm,
    models.Criterion: CriterionForm,
    models.Rating: RatingForm,
    models.ScenarioChange: ScenarioChangeForm,
    models.PriceBreak: PriceBreakForm,
    models.OpenOrder: LineForm,
    models.Pin: LineForm,
    models.Lot: LotForm,
    models.Contract: ContractForm,
    models.Substitute: SubstituteForm,
}


def form_for(model: type[Owned]) -> type[RowForm]:
    """A model needs a form of its own only for rules that span several cells."""
    return _FORMS_WITH_RULES.get(model, RowForm)
