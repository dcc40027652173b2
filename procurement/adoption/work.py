"""Work out a preview: plan the workspace as it is, and as it would be with the recommended settings."""

import threading
from concurrent.futures import ThreadPoolExecutor, wait

import msgspec
from django.db import transaction
from django.utils import timezone

import optimizer
from optimizer.errors import BadInput
from optimizer.text import some_of
from procurement.accounts.access import workspace_lock
from procurement.accounts.models import Workspace
from procurement.adoption.models import Trial
from procurement.adoption.outcome import Figures, Outcome, StockToday, figures_of
from procurement.casefile.case import Case, digest_of
from procurement.catalog.models import Settings
from procurement.catalog.recommended import store_recommended
from procurement.jobs.models import JobStatus
from procurement.jobs.worker import WorkerJob
from procurement.ledger.case import planned_checksum
from procurement.ledger.moment import Moment, last_count_id
from procurement.ledger.stock import stock_on_hand
from procurement.planning.horizon import keep_horizon_ahead
from procurement.planning.snapshots import FrozenCase

# For each of the two plans. One that is not proven by then says so.
TIME_LIMIT = 60.0
SECONDS_BETWEEN_SIGNS = 2


def basis_of(workspace: Workspace) -> str:
    """It changes with whatever a preview rests on, the day included."""
    return digest_of([planned_checksum(workspace), last_count_id(workspace), str(timezone.localdate())])


class TrialJob(WorkerJob[Trial]):
    model = Trial
    task = "adoption.work"
    # A large case is read twice in one transaction, from which no sign of life can be seen.
    quiet_seconds = 60

    def work(self, trial: Trial) -> None:
        workspace = trial.workspace
        # The settings are really stored, and then rolled back. So the preview and the change are one calculation.
        with workspace_lock(workspace, trial.created_by):
            basis = basis_of(workspace)
            as_it_is = FrozenCase(workspace)
            store_recommended(workspace)
            notes = keep_horizon_ahead(workspace, by=trial.created_by)
            as_it_would_be = FrozenCase(workspace)
            stock = _stock_today(workspace, as_it_would_be.case)
            transaction.set_rollback(True)
        notes += _own_figures(as_it_is.case)
        before = None
        after = None
        if as_it_is.case.tables["demand"]:
            try:
                before = self._figures(trial, as_it_is)
            except BadInput as error:
                notes.append(f"No plan can be made with today's settings. {error.problems[0]}")
            after = self._figures(trial, as_it_would_be)
        outcome = Outcome(as_it_is.case.settings["currency"] or "", stock, before, after, notes)
        self.update(trial, status=JobStatus.DONE, basis=basis, result=msgspec.to_builtins(outcome))

    def _figures(self, trial: Trial, data: FrozenCase) -> Figures:
        """The solver runs in a thread, so that this one can give signs of life and notice a cancellation."""
        self.update(trial)
        options = optimizer.Options(engine=trial.workspace.engine, time_limit=TIME_LIMIT)
        stop = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            solving = pool.submit(optimizer.solve, data.problem, options, jobs=1, should_stop=stop.is_set)
            try:
                while wait([solving], SECONDS_BETWEEN_SIGNS).not_done:
                    self.update(trial)
            finally:
                stop.set()
        return figures_of(solving.result(), data.problem, data.case)


job = TrialJob()


def _stock_today(workspace: Workspace, case: Case) -> list[StockToday]:
    names = case.names("products", "product")
    start_date = Settings.of(workspace).calendar.start(1)
    rows = [
        StockToday(
            name=names[code],
            first=level.on_hand - level.received + level.used,
            first_day=level.count.counted_on if level.count else start_date,
            is_counted=level.count is not None,
            received=level.received,
            used=level.used,
            on_hand=level.on_hand,
        )
        for code, level in stock_on_hand(workspace, Moment.now(workspace)).items()
    ]
    return sorted(rows, key=lambda row: row.name)


def _own_figures(case: Case) -> list[str]:
    """A product's own figures come before the settings, so a buyer should know where the settings do nothing."""
    names = case.names("products", "product")
    notes = []
    for column, figure, stand_in in (
        ("shortage_penalty", "shortage penalty", "criticality"),
        ("holding_cost", "holding cost", "yearly cost of holding stock"),
    ):
        if products := [names[row["product"]] for row in case.tables["products"] if row[column]]:
            notes.append(f"These keep their own {figure}, which comes before the {stand_in}: {some_of(products)}.")
    return notes
