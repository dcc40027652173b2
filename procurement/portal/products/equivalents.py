"""Setting a product's equivalents, on its page."""

from decimal import Decimal
from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse

from optimizer.errors import BadInput
from procurement.accounts.access import require_role
from procurement.accounts.models import Role
from procurement.casefile.doubts import price_of
from procurement.casefile.tables import SUBSTITUTES
from procurement.catalog.forms import CellField
from procurement.catalog.models import Product
from procurement.catalog.upserting import write_rows
from procurement.portal.ui.views import WorkspaceAction
from procurement.portal.ui.widgets import LongSelect


class EquivalentForm(forms.Form):
    other = forms.ModelChoiceField(
        Product.objects.none(), label="Other product", empty_label="Choose", widget=LongSelect
    )
    direction = forms.ChoiceField(
        label="Which will do for which",
        choices={
            "both": "Each for the other",
            "for_this": "It will do for this one",
            "for_other": "This one will do for it",
        },
    )
    units = CellField(
        SUBSTITUTES.by_name["units"], initial=1, label="Units", help_text="Of the stand-in, for one unit."
    )
    cost = CellField(
        SUBSTITUTES.by_name["cost"],
        required=False,
        label="Cost for each unit",
        help_text="At 0, a plan buys whichever is cheaper. Leave it blank to use the stand-in in a shortage alone.",
    )

    def __init__(self, product: Product, data: Any = None) -> None:
        super().__init__(data)
        others = (
            product.workspace.product_set.exclude(pk=product.pk)
            .order_by("name", "code")
            .only("workspace", "code", "name")
        )
        self.fields["other"].queryset = others  # type: ignore[attr-defined]

    def clean(self) -> None:
        if self.cleaned_data.get("direction") == "both" and self.cleaned_data.get("units", 1) != 1:
            self.add_error("units", "Only one for one can work both ways. Choose one direction.")


class EquivalentView(WorkspaceAction):
    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, "change the data")
        product = self.find(Product.objects.all(), pk=kwargs["pk"])
        form = EquivalentForm(product, request.POST)
        try:
            if not form.is_valid():
                raise BadInput([f"{form[name].label}: {errors[0]}" for name, errors in form.errors.items()])
            self._store(product, form.cleaned_data, is_for_shortages=not request.POST.get("cost", "").strip())
            messages.info(request, "Saved. The next plan may rely on it, and will say where.")
        except BadInput as error:
            messages.info(request, f"The equivalent was not saved. {' '.join(error.problems)}")
        return redirect(reverse("product", args=[self.workspace.slug, product.pk]))

    @transaction.atomic
    def _store(self, product: Product, values: dict[str, Any], *, is_for_shortages: bool) -> None:
        pairs = {"for_this": (product, values["other"]), "for_other": (values["other"], product)}
        rows = [
            {
                "product": wanted.code,
                "substitute": stand_in.code,
                "units": values["units"],
                "cost": _highest_price(wanted) if is_for_shortages else values["cost"],
            }
            for direction, (wanted, stand_in) in pairs.items()
            if values["direction"] in (direction, "both")
        ]
        write_rows(self.workspace, SUBSTITUTES, rows, by=self.user)


def _highest_price(product: Product) -> Decimal:
    """With this as its cost, a stand-in never beats the product itself on price alone."""
    offers = product.offer_set.values("unit_price", "pack_price", "pack_size")
    return round(max(filter(None, map(price_of, offers)), default=Decimal(0)), 4)
