"""One search shared between workers, through the real broker. The test's own process is the leader."""

import threading
import time
from dataclasses import dataclass
from decimal import Decimal

import pytest
from redis import Redis

from benchmarks.make_case import extend, make, write
from optimizer import Cancelled, Options
from optimizer.engines import choosing
from optimizer.hedging.hedge import Hedger
from optimizer.prepare.preparation import prepare
from optimizer.run import crew
from optimizer.run.crew import Workers, assist
from optimizer.time_budget import Clock
from procurement.casefile import load_case
from procurement.casefile.conversion import build_problem
from tests.support.runs import eventually

pytestmark = pytest.mark.django_db(transaction=True)


@dataclass(frozen=True)
class Double:
    number: int

    def run(self, clock: Clock, seconds: float) -> Decimal:
        return Decimal(2 * self.number)


ERRANDS = [Double(number) for number in range(6)]
DOUBLES = [0, 2, 4, 6, 8, 10]


def a_minute(**options):
    return Clock(time.monotonic() + 60, **options)


def before_the_leader_begins(monkeypatch, action):
    """Gives the list of errands that the leader has done itself."""
    leader = threading.current_thread()
    run_errand = crew.run_errand
    own = []

    def run(errand, *arguments):
        if threading.current_thread() is leader:
            own.append(errand)
            if len(own) == 1:
                action()
        return run_errand(errand, *arguments)

    monkeypatch.setattr(crew, "run_errand", run)
    return own


def synthetic(folder, products, extras):
    write(folder, extend(make(products, 5, 4, seed=1, rules=True, limits=False), 1, extras))
    return build_problem(load_case(folder))


def test_alone_it_does_everything_and_calls_for_help_once(broker):
    assert Workers(broker).run(ERRANDS, a_minute()) == DOUBLES
    assert broker.llen("solve") == 1
    assert [key.rpartition(b":")[2] for key in broker.keys("wardplan:crew:*")] == [b"called"]


def test_an_assistant_s_answers_come_back_in_order(broker, monkeypatch):
    workers = Workers(broker)
    assistant = threading.Thread(target=assist, args=(broker, workers.board.crew, {"Double": Double}))
    own = before_the_leader_begins(monkeypatch, lambda: (assistant.start(), assistant.join()))
    assert (workers.run(ERRANDS, a_minute()), own) == (DOUBLES, ERRANDS[:1])


@pytest.mark.parametrize("mishap", ["an assistant dies", "the broker is emptied", "the broker goes away"])
def test_the_leader_does_what_is_lost(broker, monkeypatch, tmp_path, mishap):
    board = (workers := Workers(broker)).board
    monkeypatch.setattr(crew, "ALIVE_SECONDS", 0.2)
    mishaps = {
        "an assistant dies": lambda: board.take(from_front=False),
        "the broker is emptied": board.clear,
        "the broker goes away": lambda: setattr(
            board, "redis", Redis(unix_socket_path=str(tmp_path / "none"), retry=None)
        ),
    }
    own = before_the_leader_begins(monkeypatch, mishaps[mishap])
    assert (workers.run(ERRANDS, a_minute()), own) == (DOUBLES, ERRANDS)


def test_cancelling_tells_an_assistant_to_stop(broker, monkeypatch):
    board = (workers := Workers(broker)).board
    taken = []
    before_the_leader_begins(monkeypatch, lambda: taken.append(board.take(from_front=False)))
    with pytest.raises(Cancelled):
        workers.run(ERRANDS, a_minute(should_stop=lambda: bool(taken) and board.keep_alive(taken[0])))
    assert not board.keep_alive(taken[0])


def test_a_worker_with_no_database_helps_to_price_tied_products_and_to_hedge(
    broker, start_worker, monkeypatch, tmp_path
):
    start_worker(solve_only=True, jobs=1, database=f"postgresql:///none?host={tmp_path}")
    helped_with = set()
    run_errand = crew.run_errand
    board = (workers := Workers(broker)).board

    def once_helped(errand, *arguments):
        if type(errand).__name__ not in helped_with:
            eventually(lambda: broker.llen(board.answers))
            helped_with.add(type(errand).__name__)
        return run_errand(errand, *arguments)

    monkeypatch.setattr(crew, "run_errand", once_helped)
    monkeypatch.setattr(choosing, "MAX_CHOICES_TO_PROVE", 0)
    (part,) = prepare(synthetic(tmp_path / "tied", 30, "deliveries"), Options()).parts
    alone, together = (choosing.solve_part(part, 0.01, 60, engine="dp", crew=each) for each in (None, workers))
    assert (together.is_within(0.01), together.objective) == (True, alone.objective)

    problem = synthetic(tmp_path / "apart", 3, "chances")
    hedgers = [Hedger(problem, Options(gap=0.01), crew=each) for each in (None, workers)]
    alone, together = (each.hedge(each.chances, each.clock) for each in hedgers)
    assert together.to_json() == alone.to_json()
    assert helped_with == {"PriceBlocks", "Play", "HedgeBlock"}
