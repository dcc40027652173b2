"""The workspace as a whole: its case as JSON or as files, uploads, and its suppliers' risk."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import msgspec
from django.urls import path
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.parsers import MultiPartParser

from optimizer.errors import BadInput
from procurement.accounts.models import Role, Workspace
from procurement.api.base import Route, operation
from procurement.api.fields import Cell, Described, Shown, Strict, shaped, texts, username
from procurement.api.lists import Listing, choice_filter
from procurement.api.tables import DRY_RUN, EDITOR, ROWS, RiskTypeName
from procurement.casefile import limits
from procurement.casefile.case import cell_text
from procurement.casefile.choices import Choices
from procurement.casefile.conversion import assess_case
from procurement.casefile.criticality import SERVICE_LEVELS
from procurement.casefile.errors import Report
from procurement.casefile.merging import Merger
from procurement.casefile.reading import File
from procurement.casefile.records import RECORDS
from procurement.casefile.sheets import Sheet
from procurement.casefile.tables import CRITERIA, DATA_TABLES, PRODUCTS, SETTINGS
from procurement.casefile.writing import case_workbook, case_zip
from procurement.catalog.reading import RISK_TABLES, read_case, read_text
from procurement.catalog.storing import store_case
from procurement.catalog.upserting import GIVEN, RISK_TYPES
from procurement.exchange import imports
from procurement.exchange.models import Import, Status
from procurement.exchange.preview import Preview, changes_between
from procurement.exchange.sequel import Sequel
from procurement.ledger.case import exported_case, order_edits, planned_checksum
from procurement.portal.data.upload_forms import ENCODINGS, MODES, REPEATS
from procurement.portal.ui.downloads import file_response

IMPORTER = (Role.BUYER, imports.ACTION)
NEW_PRODUCTS = " Without the setting `criticality`, give `new_criticality` or `new_penalty` too."
NOT_OURS = (
    "Its headings are not ours. Send it with `dry_run`, check how it is read, and confirm it. "
    "Where that is refused too, upload such a file once in the portal, and match them."
)
CaseSerializer = shaped(
    "Case",
    {
        SETTINGS.name: ROWS[SETTINGS.name](required=False),
        RISK_TYPES: serializers.ListField(child=RiskTypeName(), required=False, max_length=100),
        **{table.name: ROWS[table.name](many=True, required=table.required) for table in DATA_TABLES},
    },
)


class DifferenceSerializer(serializers.Serializer[Any]):
    table = serializers.CharField(allow_blank=True)
    row = serializers.CharField(allow_blank=True)
    column = serializers.CharField(allow_blank=True)
    before = serializers.CharField(allow_blank=True)
    after = serializers.CharField(allow_blank=True)


class TableChangesSerializer(serializers.Serializer[Any]):
    table = serializers.CharField()
    added = serializers.IntegerField()
    changed = serializers.IntegerField()
    removed = serializers.IntegerField()
    differences = DifferenceSerializer(many=True, help_text="Those of the first 200 rows of each kind.")


class PreviewSerializer(serializers.Serializer[Any]):
    stored = serializers.BooleanField()
    tables = TableChangesSerializer(many=True)
    problems = texts()
    warnings = texts()
    notes = serializers.ListField(child=serializers.CharField(), help_text="What was matched, assumed or left unread.")
    figures = serializers.DictField(child=serializers.CharField(), help_text="To check at a glance, by name.")


def _preview(preview: Preview, *, stored: bool) -> dict[str, Any]:
    missing = [
        f"{each.count:,} codes are not in {each.table}: {', '.join(code for code, _ in each.shown)}. "
        f"`create_missing` adds them.{NEW_PRODUCTS if each.table == PRODUCTS.name else ''}"
        for each in preview.missing
    ]
    tables = [
        {
            "table": each.table,
            **{kind: each.counts.get(kind, 0) for kind in ("added", "changed", "removed")},
            "differences": [asdict(difference) for _, difference in each.shown],
        }
        for each in preview.tables
    ]
    return {
        "stored": stored,
        "tables": tables,
        "problems": preview.problems + missing,
        "warnings": preview.warnings,
        "notes": preview.notes,
        "figures": dict(preview.figures),
    }


class WorkspaceSerializer(Shown):
    class Meta:
        model = Workspace
        fields = ["slug", "name", "engine"]


WORKSPACES = Listing(WorkspaceSerializer, sorts={"slug": "slug", "name": "name"}, key=None)


class WorkspacesRoute(Route):
    @operation("List the workspaces of the token's user", WORKSPACES.page, query=WORKSPACES.query)
    def get(self) -> Any:
        return WORKSPACES.answer(self, Workspace.objects.restrict(self.user))


class WorkspaceRoute(Route):
    @operation("Read a workspace", WorkspaceSerializer)
    def get(self) -> Any:
        return WorkspaceSerializer(self.workspace).data


class CaseRoute(Route):
    def version(self) -> str:
        return planned_checksum(self.workspace)

    @operation("Export the whole case. Its open orders include the purchase orders.", CaseSerializer)
    def get(self) -> Any:
        case = exported_case(self.workspace)
        criteria = []
        for row in case.tables[CRITERIA.name]:
            criterion = {name: row[name] for name in CRITERIA.by_name}
            criterion[RISK_TYPES] = [name for name in case.risk_types if row[name]]
            criteria.append(criterion)
        return {SETTINGS.name: case.settings, RISK_TYPES: case.risk_types, **case.tables, CRITERIA.name: criteria}

    @operation(
        "Replace the whole case",
        PreviewSerializer,
        query=shaped("CaseQuery", {"dry_run": DRY_RUN}),
        body=CaseSerializer,
        role=EDITOR,
    )
    def put(self) -> Any:
        merger = Merger(
            read_text(self.workspace), Report(), "whole", exported=order_edits(self.workspace), adds_missing=False
        )
        case = merger.merged(_sheets(self.body))
        is_stored = not self.query["dry_run"]
        if is_stored:
            store_case(self.workspace, case)
        preview = Preview(warnings=list(case.warnings), tables=changes_between(merger.before, case))
        return _preview(preview, stored=is_stored)


def _sheets(body: Mapping[str, Any]) -> dict[str, Sheet]:
    """Turn a case in JSON into the sheets of a workbook, so that the same code reads both."""

    def sheet(name: str, header: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> Sheet:
        cells = ([cell_text(row.get(column)) for column in header] for row in rows)
        return Sheet(f"{GIVEN}'s {name}", [("of headings", header), *enumerate(cells)])

    criteria = body.get(CRITERIA.name, ())
    risk_types = list(body.get(RISK_TYPES, ()))
    for row in criteria:
        risk_types += row.get(RISK_TYPES, ())
    criteria_header = [*CRITERIA.by_name, *dict.fromkeys(risk_types)]
    # A sheet has a column for each risk type, with a 1 where the criterion covers that risk.
    criteria_rows = [dict.fromkeys(row.get(RISK_TYPES, ()), 1) | dict(row) for row in criteria]
    settings = [{"key": key, "value": value} for key, value in body.get(SETTINGS.name, {}).items() if value is not None]

    sheets = {table.name: sheet(table.name, list(table.by_name), body.get(table.name, ())) for table in DATA_TABLES}
    sheets[SETTINGS.name] = sheet(SETTINGS.name, ["key", "value"], settings)
    sheets[CRITERIA.name] = sheet(CRITERIA.name, criteria_header, criteria_rows)
    return sheets


def _export_route(ending: str) -> type[Route]:
    class ExportRoute(Route):
        @operation(f"Export the whole case as .{ending}", file_format=ending)
        def get(self) -> Any:
            write = case_zip if ending == "zip" else case_workbook
            return file_response(f"{self.workspace.slug}-case.{ending}", write(exported_case(self.workspace)))

    return ExportRoute


class UploadSerializer(Strict):
    files = serializers.ListField(
        child=serializers.FileField(max_length=200),
        min_length=1,
        help_text="Workbooks, zips or CSV files. Headings that are neither ours nor remembered need `dry_run` first.",
    )
    records = serializers.ChoiceField(
        list(RECORDS), required=False, help_text="Leave it out to have each sheet recognised."
    )
    dry_run = serializers.BooleanField(default=False, help_text="Stop at the preview, which can then be confirmed.")
    mode = serializers.ChoiceField(
        list(MODES), default="merge", help_text=" ".join(f"`{name}`: {text}." for name, text in MODES.items())
    )
    repeats = serializers.ChoiceField(list(REPEATS), required=False)
    decimal_mark = serializers.ChoiceField([".", ","], required=False)
    day_first = serializers.BooleanField(allow_null=True, default=None)
    encoding = serializers.ChoiceField(list(ENCODINGS), required=False)
    is_complete = serializers.BooleanField(default=False, help_text="Of usage.")
    only_some_products = serializers.BooleanField(default=False, help_text="Of usage.")
    create_missing = serializers.BooleanField(default=False, help_text="Add what only the offers name.")
    then_plan = serializers.BooleanField(
        default=False, help_text="Once it is stored, forecast from any usage, and plan."
    )
    new_penalty = Cell(PRODUCTS.by_name["shortage_penalty"], required=False, help_text="Of products added in that way.")
    new_criticality = serializers.ChoiceField(
        list(SERVICE_LEVELS),
        required=False,
        help_text="Of those products too. With neither this nor `new_penalty`, the setting `criticality` stands in.",
    )

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        """A blank `dry_run`, as from a shell variable that was never set, must not pass for false."""
        if blank := [name for name, value in self.initial_data.items() if value == ""]:
            raise serializers.ValidationError(dict.fromkeys(blank, "Give a value, or leave the field out."))
        return attrs


class ImportSerializer(Shown):
    by = username("by")
    preview = serializers.SerializerMethodField()
    run = serializers.SerializerMethodField(help_text="With `then_plan`, the run's id, once any forecast is made.")

    class Meta:
        model = Import
        fields = ["id", "name", "records", "status", "preview", "run", "by", "created_at"]

    @extend_schema_field(PreviewSerializer)
    def get_preview(self, upload: Import) -> dict[str, Any]:
        preview = msgspec.convert(upload.preview, Preview)
        if upload.status == Status.MAPPING:
            preview.problems.append(NOT_OURS)
        preview.problems += Sequel.of(upload).problems
        return _preview(preview, stored=upload.status == Status.DONE)

    def get_run(self, upload: Import) -> int | None:
        return Sequel.of(upload).run_id


IMPORTS = Listing(ImportSerializer, {"status": choice_filter("status", Status.values)})


class ImportsRoute(Route):
    parser_classes = [MultiPartParser]
    max_bytes = limits.MAX_BYTES + 2**20

    def version(self) -> str:
        return planned_checksum(self.workspace)

    @operation("List uploads", IMPORTS.page, query=IMPORTS.query)
    def get(self) -> Any:
        return IMPORTS.answer(self, self.workspace.import_set.select_related("by").defer("sheets"))

    @operation(
        "Upload files. A large upload answers 202, and is then polled.",
        ImportSerializer,
        status=(201, 202),
        body=UploadSerializer,
        role=IMPORTER,
    )
    def post(self) -> Any:
        values = dict(self.body)
        files = [File(each.name, each.read()) for each in values.pop("files")]
        records = values.pop("records", "")
        confirms_itself = not values.pop("dry_run")
        upload = imports.start_import(
            self.workspace,
            files,
            by=self.user,
            records=records,
            choices=Choices([], **values),
            confirms_itself=confirms_itself,
            only_on_this_data="If-Match" in self.request.headers,
        )
        data = ImportSerializer(upload).data
        if upload.status in (Status.REFUSED, Status.MAPPING):
            raise BadInput(data["preview"]["problems"])
        return self.created(data, 202 if upload.is_working else 201, "api-import", upload.pk)


class ImportRoute(Route):
    @operation("Read an upload, with its preview", ImportSerializer)
    def get(self) -> Any:
        return ImportSerializer(self.find(Import.objects.all())).data


class ConfirmImportRoute(Route):
    def version(self) -> str:
        return planned_checksum(self.workspace)

    @operation(
        "Store a preview. If the data has changed since, there is a new preview instead.",
        ImportSerializer,
        role=IMPORTER,
    )
    def post(self) -> Any:
        upload = self.find(Import.objects.all())
        return ImportSerializer(imports.confirm(upload, upload.revision, by=self.user)).data


class CancelImportRoute(Route):
    locks_workspace = False

    @operation("Cancel an upload", ImportSerializer, role=IMPORTER)
    def post(self) -> Any:
        imports.cancel(self.find(Import.objects.all()), by=self.user)
        return ImportSerializer(self.find(Import.objects.all())).data


def _by_name(inner: Mapping[str, Any]) -> dict[str, Any]:
    return {"type": "object", "additionalProperties": dict(inner)}


def _matrix() -> Described:
    return Described(_by_name(NUMBERS), help_text="By row, then by column.")


NUMBERS = _by_name({"type": "number"})
RiskSerializer = shaped(
    "Risk",
    {
        "supplier_risk": Described(NUMBERS, help_text="By supplier, as a fraction."),
        "computed_risk": Described(NUMBERS, help_text="By supplier, as a fraction."),
        "overrides": Described(NUMBERS, help_text="By supplier, as a fraction."),
        "max_rating": serializers.FloatField(),
        "by_product": serializers.ListField(child=serializers.DictField()),
        "criteria_risk": _matrix(),
        "common": _matrix(),
        "non_compliance": _matrix(),
        "total_risk": _matrix(),
        "normalised_risk": _matrix(),
        "no_data": Described(_by_name(_by_name({"type": "boolean"}))),
        "warnings": texts(),
    },
    serializers.Serializer,
)


class RiskRoute(Route):
    @operation("Each supplier's risk, with every matrix of the method", RiskSerializer)
    def get(self) -> Any:
        return assess_case(read_case(self.workspace, RISK_TABLES)).to_json()


urlpatterns = [
    path("", WorkspaceRoute.as_view()),
    path("case/", CaseRoute.as_view()),
    *(path(f"case.{ending}", _export_route(ending).as_view()) for ending in ("zip", "xlsx")),
    path("imports/", ImportsRoute.as_view()),
    path("imports/<int:id>/", ImportRoute.as_view(), name="api-import"),
    path("imports/<int:id>/confirm/", ConfirmImportRoute.as_view()),
    path("imports/<int:id>/cancel/", CancelImportRoute.as_view()),
    path("risk/", RiskRoute.as_view()),
]
