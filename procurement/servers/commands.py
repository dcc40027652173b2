"""The command lines of the web server and the worker."""

import sys
import uuid

from optimizer.tasks import SOLVE_QUEUE
from procurement.config.environment import PORTAL_QUEUE

# -P keeps the current folder off the module path, where a file called random.py would break everything.
PYTHON_MODULE = (sys.executable, "-P", "-m")


def web_command(listening_descriptor: int) -> list[str]:
    return [
        *PYTHON_MODULE,
        "gunicorn",
        "procurement.config.wsgi",
        "--config=python:procurement.config.gunicorn",
        f"--bind=fd://{listening_descriptor}",
    ]


def worker_command(jobs: int, *, solve_only: bool = False) -> list[str]:
    queues = [SOLVE_QUEUE] if solve_only else [PORTAL_QUEUE, SOLVE_QUEUE]
    return [
        *PYTHON_MODULE,
        "celery",
        "--quiet",
        "--app=procurement.config.celery",
        "worker",
        f"--hostname=wardplan-{uuid.uuid4().hex[:8]}@%h",
        f"--concurrency={jobs}",
        f"--queues={','.join(queues)}",
        "--loglevel=WARNING",
        "--without-mingle",
        "--without-gossip",
        "--without-heartbeat",
        # No scheduled task does harm when several workers ask for it.
        *([] if solve_only else ["--beat", "--scheduler=celery.beat:Scheduler"]),
    ]
