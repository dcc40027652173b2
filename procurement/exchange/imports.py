"""What a user can do with an import. A small one is worked on at once, and a large one by a worker."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import msgspec
from django.db import transaction

from optimizer.errors import BadInput
from procurement.accounts.access import Conflict, require_role
from procurement.accounts.models import Role, User, Workspace
from procurement.casefile import limits
from procurement.casefile.choices import Choices
from procurement.casefile.reading import File, unpacked_size
from procurement.exchange import work
from procurement.exchange.models import ENDED, Import, ImportFile, Status
from procurement.trail.context import acting

# About what can be read, compared and stored while a page loads.
SMALL_BYTES = 300_000
SMALL_ROWS = 20_000
ACTION = "import data"


def start_import(
    workspace: Workspace,
    files: Sequence[File],
    *,
    by: User,
    records: str = "",
    choices: Choices | None = None,
    confirms_itself: bool = False,
    only_on_this_data: bool = False,
) -> Import:
    """Keep the uploaded files, and make a preview of what they would change.

    Args:
        workspace: Whose data the files are for.
        files: CSV files, workbooks or zip files.
        by: A buyer of the workspace.
        records: "usage", "counts" or "deliveries". Blank: Wardplan tells what each sheet holds.
        choices: How to read the files. Without it, that is guessed, and the user is asked where it is not clear.
        confirms_itself: Store the preview without waiting for `confirm`.
        only_on_this_data: Wait for `confirm` after all, if the data changes before a worker gets to the import.

    Returns:
        The import as it then stands. A large one is still being read.
    """
    require_role(by, workspace, Role.BUYER, ACTION)
    limits.check_bytes("the upload", sum(len(file.data) for file in files))
    stored_rows = workspace.demand_set.count() + workspace.offer_set.count()
    # Tables of the case are compared with all stored rows, however small the upload is.
    has_much_to_compare = not records and stored_rows > SMALL_ROWS
    with acting(by), transaction.atomic():
        upload = Import.objects.create(
            workspace=workspace,
            by=by,
            records=records,
            choices=msgspec.to_builtins(choices),
            confirms_itself=confirms_itself,
            name=_name_of(files),
            is_large=_are_large(files) or has_much_to_compare,
        )
        if only_on_this_data:
            Import.objects.filter(pk=upload.pk).update(preview={"checksum": work.checksum_for(upload)})
        ImportFile.objects.bulk_create(ImportFile(upload=upload, name=file.name, data=file.data) for file in files)
    return work.start(upload)


def choose(upload: Import, revision: int, choices: Choices, *, by: User) -> Import:
    """Make a new preview with other choices, and remember them for sheets with the same layout.

    Args:
        upload: An import that waits for its user.
        revision: The `Import.revision` that the user saw. If the import has moved on, `Conflict` is raised.
        choices: How to read the files.
        by: A buyer of the workspace.
    """
    with _acting_on(upload, revision, by, Status.MAPPING, Status.REFUSED, Status.PREVIEWED) as current:
        current.status = Status.READING
        current.choices = msgspec.to_builtins(choices)
        current.preview = {}
    return work.start(current)


def change_files(
    upload: Import, revision: int, added: Sequence[File] = (), removed: Collection[str] = (), *, by: User
) -> Import:
    """Make a new preview with more files or fewer. The choices for the other files stay.

    Args:
        upload: An import that waits for its user.
        revision: The `Import.revision` that the user saw. If the import has moved on, `Conflict` is raised.
        added: A file takes the place of any that has its name.
        removed: The names of files.
        by: A buyer of the workspace.
    """
    with _acting_on(upload, revision, by, Status.MAPPING, Status.REFUSED, Status.PREVIEWED) as current:
        current.files.filter(name__in=["", *removed, *(file.name for file in added)]).delete()
        ImportFile.objects.bulk_create(ImportFile(upload=current, name=file.name, data=file.data) for file in added)
        files = [File(file.name, bytes(file.data)) for file in current.files.order_by("pk")]
        if not files:
            raise BadInput(["An upload needs a file. To drop them all, cancel it."])
        limits.check_bytes("the upload", sum(len(file.data) for file in files))
        current.name = _name_of(files)
        current.is_large = current.is_large or _are_large(files)
        current.status = Status.READING
        current.preview = {}
        # The sheets are now others, so each one's choices come back by its remembered layout.
        current.choices = current.choices and current.choices | {"maps": []}
    return work.start(current)


def _name_of(files: Sequence[File]) -> str:
    return ", ".join(file.label for file in files)[:200]


def _are_large(files: Sequence[File]) -> bool:
    return sum(unpacked_size(file) for file in files) > SMALL_BYTES


def confirm(upload: Import, revision: int, *, by: User, then_plan: bool = False) -> Import:
    """Store what was previewed. If the data has changed since, there is a new preview instead.

    Args:
        upload: An import that has a preview.
        revision: The `Import.revision` that the user saw. If the import has moved on, `Conflict` is raised.
        by: A buyer of the workspace.
        then_plan: Go on to forecast from any usage in the upload, make that the demand, and start a plan.
    """
    with _acting_on(upload, revision, by, Status.PREVIEWED) as current:
        if then_plan:
            current.choices |= {"then_plan": True}
        current.status = Status.STORING
    return work.start(current)


def cancel(upload: Import, *, by: User) -> None:
    """Drop an import and its files. `by` must be a buyer. Raises `Conflict` if the import has ended."""
    # Unlike other jobs, an import can also be cancelled while it waits for its user.
    not_ended = [status for status in Status if status not in ENDED]
    with _acting_on(upload, None, by, *not_ended) as current:
        current.status = Status.CANCELLED
        current.files.all().delete()


@contextmanager
def _acting_on(upload: Import, revision: int | None, by: User, *statuses: Status) -> Iterator[Import]:
    """Lock an import that has one of these statuses, and save it afterwards as a new revision."""
    require_role(by, upload.workspace, Role.BUYER, ACTION)
    with acting(by), transaction.atomic():
        current = Import.objects.select_for_update(no_key=True).get(pk=upload.pk)
        if current.status not in statuses or revision not in (None, current.revision):
            raise Conflict("This import has moved on since that page was shown. This is how it stands now.")
        yield current
        current.by = by
        current.revision += 1
        current.attempts = 0
        current.confirms_itself = False
        current.save()
