"""Read a workspace's case from the database, through the same validation as a file."""

from collections.abc import Collection, Iterable
from typing import Any

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import Func, OuterRef, TextField, Value
from django.db.models.functions import Cast, Coalesce, JSONArray

from procurement.accounts.models import Workspace
from procurement.casefile.case import Case, TextTables, digest_of, sheets_of
from procurement.casefile.errors import CaseError
from procurement.casefile.tables import TABLES
from procurement.casefile.validation import validate
from procurement.catalog.mapping import MODELS, path_of
from procurement.catalog.models import Mitigation, Product, RiskType, Scenario, Settings
from procurement.catalog.totals import Sums, totals_of
from procurement.fields import ExactDecimalField

CASE_MODELS = (*MODELS.values(), RiskType, Mitigation, Scenario)
RISK_TABLES = ("settings", "suppliers", "products", "criteria", "ratings")
OFFER_TABLES = ("settings", "suppliers", "products", "offers", "price_breaks", "open_orders", "pins")


def read_case(workspace: Workspace, only: Collection[str] = tuple(TABLES)) -> Case:
    """Tables outside `only` come back empty. Raises `CaseError` if the stored rows contradict each other."""
    return validate(sheets_of(read_text(workspace, only)))


def contradictions(workspace: Workspace, products: Collection[int]) -> list[str]:
    """What a file would be refused for in the offers of these products, and in the rows that rest on those."""
    if not products:
        return []
    text = read_text(workspace, OFFER_TABLES, products)
    settings = [row for row in text["settings"] if row[0] != "periods"]
    text["settings"] = [*settings, ["periods", str(Settings.of(workspace).horizon())]]
    try:
        validate(sheets_of(text))
    except CaseError as error:
        return [problem for problem in error.problems if not problem.endswith("(warning)")]
    return []


def rows_checksum(workspace: Workspace, models: Iterable[Any] = CASE_MODELS) -> str:
    """It changes with any of the workspace's rows in these tables."""
    totals = totals_of(workspace, app="")
    return digest_of([totals.get(model._meta.db_table, Sums()).placed for model in models])


def read_text(
    workspace: Workspace, only: Collection[str] = tuple(TABLES), products: Collection[int] | None = None
) -> TextTables:
    # One statement sees one moment, so an edit or an import cannot fall between two tables.
    queries = {
        name: _rows(MODELS[name], [path_of(TABLES[name], column) for column in TABLES[name].by_name], products)
        for name in only
    }
    queries |= {"types": _rows(RiskType, ["code"]), "ticks": _rows(Mitigation, ["criterion__code", "risk_type__code"])}
    found = Workspace.objects.filter(pk=workspace.pk).values_list(*queries.values()).get()
    stored = dict(zip(queries, found, strict=True))

    text = {name: [[column.name for column in table.columns], *stored.get(name, ())] for name, table in TABLES.items()}
    keys, *settings = text["settings"]
    text["settings"] = [["key", "value"], *([*pair] for row in settings for pair in zip(keys, row, strict=True))]
    types, ticks = [code for (code,) in stored["types"]], set(map(tuple, stored["ticks"]))
    header, *criteria = text["criteria"]
    text["criteria"] = [header + types, *(row + [str(int((row[0], t) in ticks)) for t in types] for row in criteria)]
    return text


def _rows(model: Any, paths: Iterable[str], products: Collection[int] | None = None) -> ArraySubquery:
    def text(path: str) -> Coalesce:
        is_decimal = "__" not in path and isinstance(model._meta.get_field(path), ExactDecimalField)
        value = Func(path, function="trim_scale") if is_decimal else path
        return Coalesce(Cast(value, TextField()), Value(""), output_field=TextField())

    cells = JSONArray(*map(text, paths))
    rows = model.objects.filter(workspace=OuterRef("pk"))
    if products is not None and (model is Product or hasattr(model, "product")):
        # With an empty list, Django would give null in place of an empty array.
        rows = rows.filter(**{"pk__in" if model is Product else "product__in": products or [0]})
    return ArraySubquery(rows.order_by("pk").values_list(cells))
