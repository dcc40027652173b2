"""Drive runs in tests."""

import time

import psutil

from optimizer import Options
from optimizer.engine import solve_part
from optimizer.tasks import Reply
from procurement.planning import execution
from procurement.planning.runs import request_run
from procurement.servers.children import is_alive


def replies_for(run):
    """What workers would answer for the parts that are out, by index."""
    run.refresh_from_db()
    parts = execution.prepared_for(run).parts
    waiting = run.parts.filter(pending=True).values_list("index", flat=True)
    return {
        index: Reply(run.batch, solve_part(parts[index], run.gap, 30, engine=run.engine), 0.1, 1) for index in waiting
    }


def finish(run):
    """Take the steps of a run in this process. Tests of the job path itself use a real worker instead."""
    execution.advance(run.pk)
    while replies := replies_for(run):
        for index, reply in replies.items():
            execution.record_part(run.pk, index, reply)
    return run


def finished_plan(workspace, by, base=None, **options):
    return finish(request_run(workspace, Options(**options), by=by, base=base)).plan


def eventually(condition, seconds=90):
    """The limit only keeps a broken test from hanging. No test depends on how fast the machine is."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return result


def ended(run):
    eventually(lambda: run.refresh_from_db() or not run.is_active)
    return run


def solvers_under(pid):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        try:
            if child.name() == "cbc" or any("highs_process" in word for word in child.cmdline()):
                found.append(child)
        except psutil.NoSuchProcess:
            continue
    return found


def all_gone(processes):
    return not any(map(is_alive, processes))
