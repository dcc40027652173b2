"""Read, compare and store an import. Each step works from what is stored, so it may be asked for twice."""

import zlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from typing import Any

import msgspec
from django.db import transaction
from django.db.models import F
from django.utils import timezone

from optimizer import Options
from optimizer.errors import BadInput
from optimizer.run.broker import BROKER_FAULTS, broker_client
from procurement.accounts.access import Busy, why_not, workspace_lock
from procurement.accounts.models import Role
from procurement.casefile.case import digest_of, sheets_of
from procurement.casefile.choices import Choices, SheetInfo, reading_of
from procurement.casefile.errors import Report
from procurement.casefile.intake.upload import matches_text
from procurement.casefile.reading import File, read_grids
from procurement.casefile.validation import validate
from procurement.catalog.reading import rows_checksum
from procurement.catalog.storing import store_case
from procurement.exchange.excerpts import excerpt_of
from procurement.exchange.layouts import layouts_of, remember
from procurement.exchange.models import ENDED, Import, ImportFile, Status
from procurement.exchange.preview import MAX_SHOWN, Preview, Progress
from procurement.exchange.previewing import Content, preview_of
from procurement.exchange.records import INTAKES
from procurement.forecasting.actions import request_forecast
from procurement.forecasting.models import Usage
from procurement.jobs.base import Overtaken
from procurement.jobs.worker import WorkerJob
from procurement.planning.runs import request_run
from procurement.runtime.locks import try_lock
from procurement.scorecards.models import Delivery
from procurement.trail.context import acting

# An import that its user has left for this long is cancelled.
KEPT_DAYS = 7
# With an import's id, this names the advisory lock of whoever works on it.
LOCK_SPACE = 0x696D70
PROGRESS_KEPT_SECONDS = 3600
# A preview that waits through an upgrade to another form of `Content` is made again.
CONTENT_FORMAT = 2


class ImportJob(WorkerJob[Import]):
    model = Import
    task = "exchange.work"
    max_attempts = 3
    quiet_seconds = 30
    # Each request of the user starts the count of attempts again.
    attempt_fields = ("revision", "attempts")
    gave_up_message = "Its worker stopped {attempts} times. The worker's log may say why."
    internal_error_message = "An internal error stopped it ({error}). The log has the details."

    def work_on(self, pk: int) -> None:
        # An import is stored in one long transaction, from which no sign of life can be seen. So a lock keeps other
        # workers out. It is not the row's lock, which would keep the user from cancelling.
        with try_lock(LOCK_SPACE, pk) as is_free:
            if is_free:
                super().work_on(pk)

    def work(self, upload: Import) -> None:
        with acting(upload.by):
            if upload.status == Status.READING:
                _read(upload)
                # An import that confirms itself is now to be stored.
                upload = Import.objects.filter(pk=upload.pk, revision=upload.revision).first() or upload
            if upload.status == Status.STORING:
                is_stored = _store(upload)
                if not is_stored:
                    _read(upload)

    def fail(self, upload: Import, causes: Sequence[str]) -> None:
        """The import does not end: its user can choose another way of reading it."""
        upload.status = Status.REFUSED
        upload.preview = msgspec.to_builtins(Preview().refuse(causes))
        with acting(upload.by):
            upload.save()

    def sweep(self) -> None:
        """Also cancels the imports that their users have left, and removes the files of those that have ended."""
        super().sweep()
        long_ago = timezone.now() - timedelta(days=KEPT_DAYS)
        abandoned = Import.objects.exclude(status__in=ENDED).filter(updated_at__lt=long_ago)
        abandoned.update(status=Status.CANCELLED, revision=F("revision") + 1)
        ImportFile.objects.filter(upload__status__in=ENDED).delete()


job = ImportJob()
work_on = job.work_on


def start(upload: Import) -> Import:
    """Work on a small import at once, and leave a large one to a worker. Gives the import as it then stands."""
    if upload.is_large:
        job.enqueue(upload.pk)
    else:
        job.work_on(upload.pk)
    return Import.objects.get(pk=upload.pk)


def checksum_for(upload: Import) -> str:
    """It changes with the stored rows that the upload is compared with, and with the form of what a preview keeps."""
    workspace = upload.workspace
    if not _changes_the_case(upload):
        return digest_of([CONTENT_FORMAT, INTAKES[upload.records].checksum(workspace)])
    return digest_of([CONTENT_FORMAT, rows_checksum(workspace), rows_checksum(workspace, (Usage, Delivery))])


def _changes_the_case(upload: Import) -> bool:
    """An upload that is meant as records does so only in a workspace with no products, which then takes its codes."""
    return not upload.records or not upload.workspace.product_set.exists()


def _read(upload: Import) -> None:
    """Make the preview, and keep the content that confirming it would store."""
    workspace = upload.workspace
    report = Report()
    progress = _progress_of(upload)
    progress("Reading the files")
    chosen = msgspec.convert(upload.choices, Choices | None)
    files = [File(file.name, bytes(file.data)) for file in upload.files.exclude(name="").order_by("pk")]
    grids = read_grids(files, report, chosen.encoding if chosen else None)
    reading = reading_of(
        grids,
        chosen,
        report,
        timezone.localdate(),
        layouts=layouts_of(workspace),
        records=upload.records,
        has_offers=workspace.offer_set.exists(),
    )
    sheets = reading.sheets
    maps = reading.choices.maps

    # The checksum is taken before the rows are read. An edit between the two then makes the confirmation ask again.
    checksum = checksum_for(upload)
    # A program that stores without a preview would never see a wrong guess.
    if not reading.is_sure or (reading.is_a_guess and upload.confirms_itself):
        preview, content = Preview().refuse(report.problems), None
        status = Status.MAPPING
    else:
        preview, content = preview_of(
            workspace, grids, reading, report, progress, changes_the_case=_changes_the_case(upload)
        )
        preview.checksum = checksum
        preview.is_redone = upload.status == Status.STORING
        status = Status.REFUSED if content is None else _status_after(upload, preview)
    preview.warnings = list(dict.fromkeys(report.warnings))[:MAX_SHOWN]
    matches = [
        f"{sheet.label}: {matches_text(sheet, each)}"
        for sheet, each in zip(sheets, maps, strict=True)
        if each and each.table
    ]
    preview.notes = list(dict.fromkeys([*matches, *report.notes]))[:MAX_SHOWN]
    preview.excerpts = [excerpt_of(*each, report) for each in zip(grids, sheets, maps, strict=True)]
    with transaction.atomic():
        job.update(
            upload,
            status=status,
            preview=msgspec.to_builtins(preview),
            sheets=msgspec.to_builtins(sheets),
            choices=msgspec.to_builtins(reading.choices),
        )
        if chosen and chosen.maps and reading.is_sure:
            remember(workspace, sheets, maps)
        upload.files.filter(name="").delete()
        if content is not None:
            upload.files.create(data=zlib.compress(msgspec.json.encode(content, enc_hook=str), level=1))


def _status_after(upload: Import, preview: Preview) -> Status:
    """An import that confirms itself goes on to be stored, unless the data has changed under it."""
    expected_checksum = upload.preview.get("checksum", preview.checksum)
    if upload.confirms_itself and expected_checksum == preview.checksum and not preview.is_redone:
        return Status.STORING
    return Status.PREVIEWED


def _store(upload: Import) -> bool:
    """Store what was previewed. Gives False, and stores nothing, if the data has changed since the preview."""
    workspace = upload.workspace
    progress = _progress_of(upload)
    progress("Preparing the rows")
    previewed = upload.files.filter(name="").first()
    if previewed is None:
        raise Overtaken
    if checksum_for(upload) != upload.preview["checksum"]:
        return False
    content = msgspec.json.decode(zlib.decompress(previewed.data), type=Content)
    case = validate(sheets_of(content.case)) if content.case else None
    choices = msgspec.convert(upload.choices, Choices)
    preview = msgspec.convert(upload.preview, Preview)

    def report_rows(table: str, done: int, total: int) -> None:
        progress(f"Storing {table}: {done:,} of {total:,} new rows")

    with workspace_lock(workspace, upload.by):
        if reason := why_not(upload.by, workspace, Role.BUYER, "import data"):
            raise BadInput([reason])
        if checksum_for(upload) != upload.preview["checksum"]:
            return False
        if case:
            store_case(workspace, case, report_rows)
        for name, records in content.records.items():
            INTAKES[name].store(workspace, records, upload.by)
        remember(workspace, msgspec.convert(upload.sheets, list[SheetInfo]), choices.maps)
        if choices.then_plan:
            _start_a_plan(upload, preview)
        job.update(upload, status=Status.DONE, preview=msgspec.to_builtins(preview))
        upload.files.all().delete()
    return True


def _start_a_plan(upload: Import, preview: Preview) -> None:
    """The upload is stored even if no plan can start. The preview then says why."""
    try:
        with transaction.atomic():
            if preview.forecast_periods:
                forecast = request_forecast(upload.workspace, preview.forecast_periods, by=upload.by, then_plan=True)
                preview.forecast = forecast.pk
            else:
                preview.run = request_run(upload.workspace, Options(), by=upload.by).pk
    except BadInput as error:
        preview.plan_problems = list(error.problems)
    except Busy as error:
        preview.plan_problems = [str(error)]


def _progress_key(upload: Import) -> str:
    return f"wardplan:import:{upload.pk}:{upload.revision}"


def _progress_of(upload: Import) -> Progress:
    """Progress goes through the broker, since nobody else could see what the import's own transaction wrote."""

    def tell(text: str) -> None:
        if upload.is_large:
            with suppress(*BROKER_FAULTS), broker_client() as redis:
                redis.set(_progress_key(upload), text, ex=PROGRESS_KEPT_SECONDS)

    return tell


def progress_text(upload: Import) -> str:
    with suppress(*BROKER_FAULTS), broker_client() as redis:
        text: Any = redis.get(_progress_key(upload))
        if text:
            return str(text.decode())
    return "Waiting for a worker"
