"""Uploading files, previewing what they would change, and exporting the case."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import msgspec
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django_htmx.http import HttpResponseClientRefresh

from optimizer.errors import BadInput
from procurement import demo
from procurement.accounts.access import Conflict, require_role
from procurement.accounts.models import Role
from procurement.casefile import limits, load_case
from procurement.casefile.case import Case
from procurement.casefile.choices import Choices, SheetInfo
from procurement.casefile.reading import File, files_at
from procurement.casefile.tables import CRITERIA, SETTINGS, STUDY_RISK_TYPES
from procurement.casefile.writing import case_workbook, case_zip
from procurement.catalog.models import Settings
from procurement.catalog.reading import read_case
from procurement.catalog.storing import holds_data
from procurement.exchange import imports
from procurement.exchange.models import Import
from procurement.exchange.preview import Preview
from procurement.exchange.records import INTAKES
from procurement.exchange.sequel import Sequel
from procurement.exchange.work import progress_text
from procurement.ledger.case import exported_case
from procurement.portal.data.upload_forms import MissingForm, ReadingForm
from procurement.portal.ui.downloads import file_response
from procurement.portal.ui.views import DataPage

RECENT = 10
INVENTED = "This is the demo. Its numbers are invented."


def _files_sent(request: HttpRequest) -> list[File]:
    uploads = request.FILES.getlist("files")
    limits.check_bytes("the upload", sum(each.size or 0 for each in uploads))
    if not uploads:
        raise BadInput(["Choose a file to upload."])
    return [File(str(each.name), each.read()) for each in uploads]


class DataView(DataPage):
    template_name = "exchange/data.html"
    tab = "data"

    def content(self) -> dict[str, Any]:
        recent = self.workspace.import_set.select_related("by", "workspace").defer("sheets", "choices", "preview")
        return {
            "imports": recent.order_by("-pk")[:RECENT],
            "holds_data": holds_data(self.workspace),
        }

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        require_role(self.user, self.workspace, Role.BUYER, imports.ACTION)
        records = request.POST.get("records", "")
        try:
            files = files_at(demo.CASE) if "example" in request.POST else _files_sent(request)
            return redirect(
                imports.start_import(self.workspace, files, by=self.user, records=records if records in INTAKES else "")
            )
        except BadInput as error:
            return self.render_to_response(self.get_context_data(problems=error.problems))


class ExportView(DataPage):
    def get(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        name = kwargs["name"]
        if name == "blank.xlsx":
            return file_response("wardplan-blank.xlsx", case_workbook(self._blank_case()))
        if name == "example.xlsx":
            return file_response("wardplan-example.xlsx", case_workbook(load_case(demo.CASE), INVENTED))
        try:
            case = exported_case(self.workspace)
            content = case_zip(case) if name == "case.zip" else case_workbook(case)
        except BadInput as error:
            messages.info(request, f"It cannot be exported. {error.problems[0]}")
            return redirect("data", self.workspace.slug)
        return file_response(f"{self.workspace.slug}-{name}", content)

    def _blank_case(self) -> Case:
        """It has the workspace's settings and criteria, so that uploading it filled in does not undo them."""
        case = read_case(self.workspace, (SETTINGS.name, CRITERIA.name))
        return replace(case, risk_types=case.risk_types or STUDY_RISK_TYPES)


class ImportView(DataPage):
    template_name = "exchange/import.html"
    tab = "data"

    @cached_property
    def upload(self) -> Import:
        upload: Import = self.find(Import.objects.select_related("workspace", "by"), pk=self.kwargs["pk"])
        return upload

    @cached_property
    def preview(self) -> Preview:
        return msgspec.convert(self.upload.preview, Preview)

    @cached_property
    def choices(self) -> Choices:
        return msgspec.convert(self.upload.choices or {"maps": []}, Choices)

    @property
    def lacks_criticality(self) -> bool:
        """Whether a whole case was refused for want of a criticality that the workspace's own settings have."""
        is_wanted = any("criticality" in problem for problem in self.preview.problems)
        return is_wanted and self.choices.mode == "whole" and bool(Settings.of(self.workspace).criticality)

    @property
    def asks_for_notation(self) -> bool:
        return any("nothing else settles" in problem for problem in self.preview.problems)

    def reading_form(self, choices: Choices, data: Any = None) -> ReadingForm:
        sheets = msgspec.convert(self.upload.sheets, list[SheetInfo]) if choices.maps else []
        return ReadingForm(sheets, choices, self.preview.excerpts, data, self.upload.records)

    def missing_form(self, data: Any = None) -> MissingForm:
        with_products = any(each.table == "products" for each in self.preview.missing)
        return MissingForm(with_products, data, Settings.of(self.workspace))

    def get(self, request: Any, *args: Any, **kwargs: Any) -> HttpResponse:
        upload = self.upload
        sequel = Sequel.of(upload)
        if request.htmx:
            if sequel.forecast and sequel.is_forecasting:
                return HttpResponse(f"Forecasting: {sequel.forecast.products_done:,} products are done")
            return HttpResponse(progress_text(upload)) if upload.is_working else HttpResponseClientRefresh()
        if sequel.run_id and "plan" in request.GET:
            return redirect("run", self.workspace.slug, sequel.run_id)
        return self.show()

    def show(self, **forms: Any) -> HttpResponse:
        upload = self.upload
        context = {"form": self.reading_form(self.choices), "missing_form": self.missing_form()} | forms
        return self.render_to_response(
            self.get_context_data(
                upload=upload,
                intake=INTAKES.get(upload.records),
                preview=self.preview,
                progress=upload.is_working and progress_text(upload),
                sequel=Sequel.of(upload),
                file_names=upload.files.exclude(name="").order_by("pk").values_list("name", flat=True),
                other_notes=self._notes_of_no_sheet(),
                is_first_plan=self.preview.can_plan and not upload.records and not self.workspace.plan_set.exists(),
                **context,
            )
        )

    def _notes_of_no_sheet(self) -> list[str]:
        labels = tuple(f"{sheet['label']}: " for sheet in self.upload.sheets)
        return [note for note in self.preview.notes if not note.startswith(labels)]

    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        upload = self.upload
        action = request.POST.get("action")
        require_role(self.user, self.workspace, Role.BUYER, imports.ACTION)
        revision_text = request.POST.get("revision", "")[:9]
        revision = int(revision_text) if revision_text.isdecimal() else 0
        try:
            if action == "cancel":
                imports.cancel(upload, by=self.user)
            elif action == "confirm":
                imports.confirm(upload, revision, by=self.user)
            elif action == "plan":
                imports.confirm(upload, revision, by=self.user, then_plan=True)
                return redirect(f"{upload.get_absolute_url()}?plan")
            elif action == "add":
                imports.change_files(upload, revision, _files_sent(request), by=self.user)
            elif "remove" in request.POST:
                imports.change_files(upload, revision, removed=[request.POST["remove"]], by=self.user)
            elif action == "keep":
                imports.choose(upload, revision, replace(self.choices, mode="replace"), by=self.user)
            elif action == "create":
                agreed = self.missing_form(request.POST)
                if not agreed.is_valid():
                    return self.show(missing_form=agreed)
                choices = replace(
                    self.choices,
                    create_missing=True,
                    new_penalty=agreed.cleaned_data.get("new_penalty"),
                    new_criticality=agreed.cleaned_data.get("new_criticality") or None,
                )
                imports.choose(upload, revision, choices, by=self.user)
            else:
                form = self.reading_form(self.choices, request.POST)
                if not form.is_valid():
                    return self.show(form=form)
                imports.choose(upload, revision, form.chosen(), by=self.user)
        except Conflict as conflict:
            messages.info(request, str(conflict))
        except BadInput as error:
            messages.info(request, " ".join(error.problems))
        return redirect(upload)
