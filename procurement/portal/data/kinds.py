"""The kinds of row that have a form of their own, and the tabs that lead to them. All follow from the tables."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from django.forms import modelform_factory
from django.urls import reverse

from procurement.accounts.models import Workspace
from procurement.casefile.tables import CRITERIA, DATA_TABLES, DEMAND, RATINGS, SCENARIOS, SETTINGS, Table
from procurement.catalog import models
from procurement.catalog.forms import form_for
from procurement.catalog.mapping import MODELS, field_name
from procurement.portal.data.forms import ChangeForm, PageForm

# Each of these has a page of its own, under a route of the table's name. Every other table has a list.
TABLES_WITH_A_PAGE = (CRITERIA, RATINGS, SCENARIOS)
LISTED_TABLES = [table for table in DATA_TABLES if table not in TABLES_WITH_A_PAGE]


@dataclass(frozen=True)
class Kind:
    model: Any
    noun: str
    usual_fields: tuple[str, ...] = ()
    # Folded away on the form, unless they are filled in.
    rare_fields: tuple[str, ...] = ()
    # The fields of its list.
    listed: tuple[str, ...] = ()
    intro: str = ""
    # The route of the page that shows its rows, if it has no list.
    home: str = ""

    @classmethod
    def of(cls, table: Table, home: str = "") -> "Kind":
        fields = {field_name(table, column.name): column for column in table.form_columns}
        return cls(
            MODELS[table.name],
            table.noun,
            usual_fields=tuple(name for name, column in fields.items() if not column.rare),
            rare_fields=tuple(name for name, column in fields.items() if column.rare),
            listed=tuple(field_name(table, column.name) for column in table.listed_columns),
            intro=table.intro,
            home=home,
        )

    @cached_property
    def form(self) -> Any:
        if self.model is models.ScenarioChange:
            return ChangeForm
        base = type("Form", (PageForm, form_for(self.model)), {})
        return modelform_factory(self.model, base, [*self.usual_fields, *self.rare_fields])


# By the name that a kind has in addresses.
KINDS = {
    **{table.name: Kind.of(table) for table in LISTED_TABLES},
    "criteria": Kind.of(CRITERIA, home="criteria"),
    "risk_types": Kind(models.RiskType, "risk type", ("code",), home="criteria"),
    "scenarios": Kind(models.Scenario, "scenario", ("code",), home="scenarios"),
    "changes": Kind(models.ScenarioChange, SCENARIOS.noun, home="scenarios"),
}
SETTINGS_KIND = Kind.of(SETTINGS, home="settings")


def home_of(name: str, workspace: Workspace) -> str:
    """The address of the page that shows the rows of this kind."""
    if home := KINDS[name].home:
        return reverse(home, args=[workspace.slug])
    return reverse("rows", args=[workspace.slug, name])


def data_tabs(workspace: Workspace) -> list[tuple[str, str, str]]:
    """The name, label and address of each tab of the Data pages. Scenarios and settings are in the menu."""
    tabs = [("data", "Import and export", reverse("data", args=[workspace.slug]))]
    for table in (*LISTED_TABLES, CRITERIA, RATINGS):
        # Demand has a list too, but its tab opens the grid.
        if table in LISTED_TABLES and table is not DEMAND:
            address = home_of(table.name, workspace)
        else:
            address = reverse(table.name, args=[workspace.slug])
        tabs.append((table.name, table.title, address))
    return tabs
