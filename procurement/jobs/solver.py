"""Jobs whose long work goes to solver machines, which have no database: runs and analyses."""

import uuid
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from optimizer.run.broker import broker_client
from optimizer.run.tasks import SOLVE_QUEUE, Batch
from procurement.jobs.base import Job, logger
from procurement.jobs.models import JobStatus, SolverJobRow
from procurement.runtime.environment import PORTAL_QUEUE
from procurement.runtime.messages import after_commit

Row = TypeVar("Row", bound=SolverJobRow)


class SolverJob(Job[Row]):
    """The portal's side is a series of short steps, each of which sends a batch of tasks or records an answer."""

    @abstractmethod
    def send_again(self, row: Row) -> None:
        """Send the unfinished work of a job that was lost. The caller holds the row's lock."""

    @contextmanager
    def step(self, pk: int, **expected: Any) -> Iterator[Row | None]:
        """Lock the row as `locked` does. An exception inside undoes the step, and fails the job."""
        with self.failing_on_error(pk), self.locked(pk, **expected) as row:
            yield row

    def begin_batch(self, row: Row) -> None:
        """Give the row a new batch. The tasks that are sent next carry its name, and so do their answers."""
        row.status = JobStatus.RUNNING
        row.batch = uuid.uuid4().hex
        row.save()

    def end(self, row: Row, status: JobStatus, error: str = "") -> None:
        _stop_batch(row.batch)
        super().end(row, status, error)

    def sweep(self) -> None:
        quiet = self.quiet_rows().only("batch", "updated_at")
        # All are judged first, since restarting one fills the queue.
        lost = [row for row in quiet if not _may_be_in_hand(row.batch)]
        for seen in lost:
            with self.failing_on_error(seen.pk), self.locked(seen.pk, wait=False, updated_at=seen.updated_at) as row:
                if row is not None:
                    self._restart(row)

    def _restart(self, row: Row) -> None:
        attempts = row.restarts + 1
        if attempts >= self.max_attempts:
            self.give_up(row)
            return
        logger.warning("The %s was lost, and is sent again.", self.noun)
        row.restarts += 1
        row.save()
        _stop_batch(row.batch)
        self.send_again(row)


def _stop_batch(batch: str) -> None:
    """Tell the solvers to drop the batch's tasks, both those that they are on and those that are waiting."""

    def stop() -> None:
        with broker_client() as redis:
            Batch(redis, batch).stop()

    if batch:
        after_commit(stop)


def _may_be_in_hand(batch: str) -> bool:
    """Whether a solver is on the batch, or messages are waiting that could be its own."""
    with broker_client() as redis:
        return bool(redis.exists(SOLVE_QUEUE, PORTAL_QUEUE)) or Batch(redis, batch).is_alive()
