from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

import msgspec
from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.urls import reverse

from optimizer import InvalidRequest, Options
from optimizer.money import decimal_text
from optimizer.plan import Substitution, spend_of, with_every_cost
from optimizer.problem import Commitment, Problem
from optimizer.text import some_of
from procurement import wording
from procurement.accounts.models import Owned, User
from procurement.casefile.case import Case, TextTables, cell_text, digest_of, empty_table, sheets_of
from procurement.casefile.conversion import build_problem
from procurement.casefile.tables import TABLES
from procurement.casefile.validation import validate
from procurement.catalog.models import Settings
from procurement.fields import ExactDecimalField
from procurement.jobs.models import ACTIVE as ACTIVE
from procurement.jobs.models import JobStatus, SolverJobRow
from procurement.ledger.case import dated
from procurement.ledger.moment import Moment
from procurement.periods import Calendar
from procurement.planning.protection import Protected

# A run has the statuses that every job has.
RunStatus = JobStatus


class Snapshot(Owned):
    """A case as it stood when a run was asked for. Runs on the same data share one."""

    digest = models.CharField(max_length=64)
    tables = models.JSONField()
    # The `Stamp` of the rows that it was first read from. It and the next field are shortcuts for `staleness`.
    totals = models.JSONField(null=True, blank=True)
    # A hash of each product's demand in the same rows, by the product's id.
    demand_hashes = models.JSONField(null=True, blank=True)
    # The `Moment` of its opening stock. Null where plans begin on the start date.
    stored_moment = models.JSONField(null=True, blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(name="one_snapshot_per_digest", fields=["workspace", "digest"])]

    def __str__(self) -> str:
        return self.digest

    @staticmethod
    def digest_for(tables: TextTables, stored_moment: object) -> str:
        return digest_of([tables, stored_moment] if stored_moment else tables)

    @cached_property
    def case(self) -> Case:
        return validate(sheets_of(self.tables))

    @property
    def problem(self) -> Problem:
        """A plan from today is checked, however much later, for the day on which it was asked for."""
        moment = msgspec.convert(self.stored_moment, Moment | None)
        return build_problem(self.case, moment.day if moment else None)

    @classmethod
    def read_moment(cls, pk: int) -> Moment | None:
        stored = cls.objects.values_list("stored_moment", flat=True).get(pk=pk)
        moment: Moment | None = msgspec.convert(stored, Moment | None)
        return moment

    @classmethod
    def read_tables(cls, pk: int, names: Sequence[str]) -> TextTables:
        """Some tables of a snapshot, without loading the rest. A table that is newer than the snapshot is empty."""
        stored = cls.objects.values_list(*(f"tables__{name}" for name in names)).get(pk=pk)
        return {name: rows or empty_table(name) for name, rows in zip(names, stored, strict=True)}

    @classmethod
    def read_rows(cls, pk: int, name: str) -> list[dict[str, str]]:
        """The rows of one table of a snapshot, as text. A column that is newer than the snapshot has its default."""
        header, *rows = cls.read_tables(pk, [name])[name]
        defaults = {column.name: cell_text(column.default) for column in TABLES[name].columns}
        return [defaults | dict(zip(header, cells, strict=True)) for cells in rows]


class Described(Owned):
    """What a run or a plan was asked for."""

    scenario = models.CharField(max_length=100, blank=True)
    mode = models.CharField(max_length=20)
    as_of = models.IntegerField()
    engine = models.CharField(max_length=20)
    snapshot = models.ForeignKey(Snapshot, on_delete=models.PROTECT, related_name="+")
    base = models.ForeignKey("Plan", on_delete=models.PROTECT, null=True, blank=True, related_name="+")
    # The plan on whose page a pin was set or removed to make this one.
    revises = models.ForeignKey("Plan", on_delete=models.PROTECT, null=True, blank=True, related_name="+")
    created_by = models.ForeignKey(User, on_delete=models.PROTECT, related_name="+")
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        abstract = True

    @property
    def scenario_name(self) -> str:
        return self.scenario or wording.NO_SCENARIO

    @property
    def mode_name(self) -> str:
        return wording.MODE_NAMES[self.mode]


class Run(Described, SolverJobRow):
    """This row is the truth about a run. A message to a worker is only a request to work on it."""

    gap = models.FloatField()
    time_limit = models.FloatField()
    # Takes the place of the setting, for a point of a frontier.
    exposure_weight = ExactDecimalField(null=True, blank=True)
    # The lines that the run builds on. Null in a fresh run, and until a base plan that nobody named has been solved.
    base_orders = models.JSONField(null=True, blank=True)
    notes = models.JSONField(default=list, blank=True)
    seconds_used = models.FloatField(default=0)

    class Meta:
        constraints = [
            models.CheckConstraint(name="run_status_is_known", condition=Q(status__in=JobStatus.values)),
            models.CheckConstraint(name="failed_run_has_a_cause", condition=~Q(status="failed", error="")),
        ]
        indexes = [models.Index(name="active_runs", fields=["updated_at"], condition=Q(status__in=ACTIVE))]

    def __str__(self) -> str:
        return f"Run {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("run", args=[self.workspace.slug, self.pk])

    @property
    def problem(self) -> Problem:
        problem = self.snapshot.problem
        weight = self.exposure_weight
        if weight is None:
            return problem
        note = (
            f"This plan is a point of a frontier. It weighs exposure with {decimal_text(weight)}, "
            "whatever the setting is."
        )
        return replace(problem, exposure_weight=weight, warnings=(*problem.warnings, note))

    @property
    def options(self) -> Options:
        base = msgspec.convert(self.base_orders, tuple[Commitment, ...] | None)
        return Options(
            scenario=self.scenario or None,
            mode=self.mode,
            base=base,
            as_of=self.as_of,
            engine=self.engine,
            gap=self.gap,
            time_limit=self.time_limit,
        )


class RunPart(models.Model):
    """One independent part of a run in progress. Removed when the run ends."""

    run = models.ForeignKey(Run, on_delete=models.CASCADE, related_name="parts")
    index = models.IntegerField()
    pending = models.BooleanField(default=True)
    # An `optimizer.run.tasks.Reply` as JSON text, whose outcome is the best of all rounds so far.
    reply = models.TextField(blank=True)

    class Meta:
        constraints = [models.UniqueConstraint(name="one_row_per_part", fields=["run", "index"])]

    def __str__(self) -> str:
        return f"Part {self.index} of run {self.run_id}"


class Filled(models.Model):
    """How much of the required demand is met, over the whole horizon."""

    units_required = ExactDecimalField()
    units_short = ExactDecimalField()
    first_shortage = models.IntegerField(null=True, blank=True)
    # Quantity times unit price, over all order lines.
    spend = ExactDecimalField()

    class Meta:
        abstract = True

    @property
    def fill_rate(self) -> str:
        return wording.fill_rate(int(self.units_required), int(self.units_short))


# A plan's fields that grow with the case, which lists of plans leave unread.
LARGE_FIELDS = ("supplier_risk", "supplier_names", "warnings", "pins", "solved_by", "substitutions")


class Plan(Described, Filled):
    """A numbered version. The database refuses every change to it and its rows, but for `state` moving on."""

    class State(models.TextChoices):
        DRAFT = "draft"
        SUBMITTED = "submitted"
        APPROVED = "approved"
        REJECTED = "rejected"
        SUPERSEDED = "superseded"

    state = models.CharField(max_length=10, choices=State, default=State.DRAFT)
    # A hash of all that is stored of this plan, its snapshot included.
    digest = models.CharField(max_length=64)
    # A hash of the data that it depends on, for the record. Staleness is judged from the snapshot instead.
    input_digest = models.CharField(max_length=64)
    product_version = models.CharField(max_length=50)
    run = models.OneToOneField(Run, on_delete=models.PROTECT, related_name="plan")
    version = models.IntegerField()
    status = models.CharField(max_length=10)
    objective = ExactDecimalField()
    bound = ExactDecimalField()
    gap = models.FloatField()
    costs = models.JSONField()
    total_cost = ExactDecimalField()
    risk = ExactDecimalField()
    exposure = ExactDecimalField()
    supplier_risk = models.JSONField()
    warnings = models.JSONField(blank=True)
    pins = models.JSONField(blank=True)
    # Product codes, by the engine that solved them. Empty in a plan that is older than this field.
    solved_by = models.JSONField(default=dict, blank=True)
    # Each is an `optimizer.plan.Substitution`.
    substitutions = models.JSONField(default=list, blank=True)
    # A `Protected`. Null unless the plan was made for several futures.
    protection = models.JSONField(null=True, blank=True)
    # The names of its suppliers, by code.
    supplier_names = models.JSONField()
    # Copied from the snapshot, so that showing a plan never needs all of it.
    currency = models.CharField(max_length=10, blank=True)
    periods = models.IntegerField()
    period_length = models.CharField(max_length=10)
    start_date = models.DateField(null=True, blank=True)
    start_day = models.IntegerField(null=True, blank=True)
    # The day on which it begins, if it is a plan from today.
    today = models.DateField(null=True, blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(name="one_plan_per_version", fields=["workspace", "version"]),
            models.UniqueConstraint(name="one_approved_plan", fields=["workspace"], condition=Q(state="approved")),
            models.CheckConstraint(name="bound_is_not_above_objective", condition=Q(bound__lte=models.F("objective"))),
            models.CheckConstraint(name="plan_status_is_known", condition=Q(status__in=["optimal", "feasible"])),
        ]

    def __str__(self) -> str:
        return f"Plan {self.version}"

    def get_absolute_url(self) -> str:
        return reverse("plan", args=[self.workspace.slug, self.version])

    @property
    def lines_in_order(self) -> "models.QuerySet[PlanLine]":
        """As stored: the orders, then the cuts. By id alone, PostgreSQL may read every earlier plan's lines first."""
        return self.lines.order_by("cut", "pk")

    @property
    def products_in_order(self) -> "models.QuerySet[PlanProduct]":
        """As stored. Adding zero keeps PostgreSQL off the index of all plans' ids."""
        return self.products.order_by(models.F("pk") + 0)

    @property
    def cost_by_name(self) -> dict[str, Decimal]:
        return with_every_cost(self.costs)

    @property
    def stored_substitutions(self) -> tuple[Substitution, ...]:
        return msgspec.convert(self.substitutions, tuple[Substitution, ...])

    @property
    def total_spend(self) -> Decimal:
        """What will be paid: `spend`, which is for the goods alone, with transport, ordering and delivery."""
        return spend_of(self.cost_by_name)

    @property
    def summary(self) -> str:
        return f"{self}: {self.scenario_name}, {self.mode_name.lower()}"

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.period_length, self.start_date, self.start_day)

    @property
    def first_period(self) -> int:
        """The first period that it plans. Earlier ones were over when it was made."""
        return max(1, self.calendar.period_at(self.today)) if self.today else 1

    @property
    def dated_calendar(self) -> Calendar:
        return dated(self.workspace, self.calendar, self.created_at)

    @property
    def is_of_these_periods(self) -> bool:
        """False once the horizon has moved, since its period numbers then stand for other dates."""
        return self.dated_calendar == Settings.of(self.workspace).calendar

    def require_these_periods(self) -> None:
        if not self.is_of_these_periods:
            raise InvalidRequest([f"base: {self} was made for other periods than today's, so nothing can build on it."])

    @property
    def period_labels(self) -> list[str]:
        return self.calendar.labels(self.periods)

    @property
    def first_shortage_label(self) -> str | None:
        return self.calendar.label(self.first_shortage) if self.first_shortage else None

    @property
    def as_of_label(self) -> str:
        return self.calendar.label(self.as_of)

    @property
    def solved_by_names(self) -> list[tuple[str, str]]:
        return [(wording.engines_text(name), some_of(codes)) for name, codes in sorted(self.solved_by.items())]

    @property
    def proof(self) -> str:
        return self.protected.proof if self.protected else wording.proof(self.status, self.gap, self.mode)

    @cached_property
    def protected(self) -> Protected | None:
        return msgspec.convert(self.protection, Protected) if self.protection else None


class PlanProduct(Filled):
    """One product of a plan, named as it was then. The arrays run from period 1, with zeros before the plan begins."""

    plan = models.ForeignKey(Plan, on_delete=models.PROTECT, related_name="products")
    code = models.CharField(max_length=100)
    name = models.CharField(max_length=200)
    required = ArrayField(models.BigIntegerField())
    closing = ArrayField(models.BigIntegerField())
    short = ArrayField(models.BigIntegerField())
    # Empty without a target.
    target = ArrayField(models.BigIntegerField(), default=list, blank=True)
    # Empty unless the stock dips below its target between deliveries.
    dipped = ArrayField(models.BigIntegerField(), default=list, blank=True)
    # Empty unless some units expire.
    expired = ArrayField(models.BigIntegerField(), default=list, blank=True)
    # For each period that is short: the period, and a list of its causes, each with its suppliers.
    causes = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(name="one_row_per_plan_product", fields=["plan", "code"])]
        indexes = [models.Index(name="short_products", fields=["plan"], condition=Q(units_short__gt=0))]

    def __str__(self) -> str:
        return self.name


class PlanLine(models.Model):
    """An order line, or with `cut` what a scenario took from one."""

    plan = models.ForeignKey(Plan, on_delete=models.PROTECT, related_name="lines", db_index=False)
    cut = models.BooleanField()
    product = models.CharField(max_length=100)
    product_name = models.CharField(max_length=200)
    supplier = models.CharField(max_length=100)
    supplier_name = models.CharField(max_length=200)
    period = models.IntegerField()
    place_in = models.IntegerField()
    kind = models.CharField(max_length=10)
    quantity = models.BigIntegerField()
    unit_price = ExactDecimalField()
    amount = ExactDecimalField()
    committed = models.BooleanField()
    pinned = models.BooleanField()
    delay = models.IntegerField()
    order_by_date = models.DateField(null=True, blank=True)
    supplier_sku = models.CharField(max_length=100, blank=True)
    due_date = models.DateField(null=True, blank=True)
    arrives_on = models.DateField(null=True, blank=True)

    class Meta:
        constraints = [
            models.CheckConstraint(name="line_has_units_and_a_price", condition=Q(quantity__gt=0, unit_price__gte=0)),
            models.CheckConstraint(name="line_kind_is_known", condition=Q(kind__in=["regular", "emergency"])),
        ]
        indexes = [
            models.Index(name="lines_by_product", fields=["plan", "product"]),
            models.Index(name="lines_in_order", fields=["plan", "cut", "id"]),
        ]

    def __str__(self) -> str:
        return f"{self.quantity} {self.product} from {self.supplier} in period {self.period}"
