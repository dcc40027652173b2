from django.db import models
from django.db.models import Q
from django.urls import reverse

from procurement.accounts.models import Owned, User
from procurement.jobs.models import WorkerJobRow


class Status(models.TextChoices):
    READING = "reading", "Being read"
    MAPPING = "mapping", "Needs its columns matched"
    REFUSED = "refused", "Has problems"
    PREVIEWED = "previewed", "Waits to be confirmed"
    STORING = "storing", "Being stored"
    DONE = "done", "Stored"
    CANCELLED = "cancelled", "Cancelled"


WORKING = (Status.READING, Status.STORING)
ENDED = (Status.DONE, Status.CANCELLED)


class Import(Owned, WorkerJobRow):
    """This row is the truth about an import. A message to a worker is only a request to work on it."""

    active_statuses = WORKING

    name = models.CharField(max_length=200)
    # The one table of records that it is known to hold. Blank if its sheets may hold anything.
    records = models.CharField(max_length=20, blank=True)
    # Who last acted on it, and in whose name it is therefore stored.
    by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    status = models.CharField(max_length=10, choices=Status, default=Status.READING)
    # An import's problems are in its preview.
    error = None  # type: ignore[assignment]
    # Counts the user's requests, so that neither a slow worker nor an old page acts on one that has been overtaken.
    revision = models.IntegerField(default=1)
    # For a program that has asked for no preview. Whoever acts on it afterwards does get one.
    confirms_itself = models.BooleanField(default=False)
    is_large = models.BooleanField()
    # As the classes of `choices` and `preview` have them.
    sheets = models.JSONField(default=list, blank=True)
    choices = models.JSONField(null=True, blank=True)
    preview = models.JSONField(default=dict, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        constraints = [models.CheckConstraint(name="import_status_is_known", condition=Q(status__in=Status.values))]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("import", args=[self.workspace.slug, self.pk])

    @property
    def is_working(self) -> bool:
        return self.is_active

    @property
    def has_ended(self) -> bool:
        return self.status in ENDED


class ImportFile(models.Model):
    """An uploaded file, or with no name the previewed case. Removed when the import ends."""

    upload = models.ForeignKey(Import, on_delete=models.CASCADE, related_name="files")
    name = models.CharField(max_length=255, blank=True)
    data = models.BinaryField()

    def __str__(self) -> str:
        return self.name or "The previewed case"


class SavedMap(Owned):
    """How the last file with these headings was read."""

    headings_digest = models.CharField(max_length=64)
    # A `ColumnMap`, with the `seen` and `skipped` of its `Layout`.
    columns = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_map_per_headings", fields=["workspace", "headings_digest"])]

    def __str__(self) -> str:
        return self.headings_digest
