"""Whether the database, the broker and a worker answer."""

from typing import Any

from django.contrib.auth.decorators import login_not_required
from django.db import Error, connection
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from optimizer.run.broker import BROKER_FAULTS, broker_client
from procurement.runtime.celery import app
from procurement.runtime.database import RETRY_AFTER_SECONDS
from procurement.runtime.environment import FULL_WORKER
from procurement.runtime.scheduler import ALIVE_KEY


def database_answers() -> bool:
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT 1")
    except Error:
        return False
    return True


def broker_answers() -> bool:
    return broker_fault() is None


def broker_fault() -> str | None:
    """Why the broker cannot be used, such as a certificate that is not trusted."""
    try:
        with broker_client() as redis:
            redis.ping()
    except BROKER_FAULTS as error:
        return str(error)
    return None


def worker_answers(kind: str = FULL_WORKER) -> bool:
    """Workers that only solve are not enough, since none of them starts a run or stores its plan."""
    try:
        with app.connection_for_write() as broker:
            return bool(app.control.ping(timeout=2, limit=1, connection=broker, pattern=f"{kind}-*", matcher="glob"))
    except BROKER_FAULTS:
        return False


def workers() -> dict[str, int]:
    """The name of each worker that answers, with the number of tasks that it can run at once."""
    try:
        with app.connection_for_write() as broker:
            found: Any = app.control.inspect(timeout=1, connection=broker).stats() or {}
    except BROKER_FAULTS:
        return {}
    return {name: found[name]["pool"]["max-concurrency"] for name in sorted(found)}


def scheduler_answers() -> bool:
    try:
        with broker_client() as redis:
            return bool(redis.exists(ALIVE_KEY))
    except BROKER_FAULTS:
        return False


@login_not_required
@never_cache
@require_safe
def web_health(request: HttpRequest) -> JsonResponse:
    return _report({"database": database_answers()})


@login_not_required
@never_cache
@require_safe
def healthz(request: HttpRequest) -> JsonResponse:
    broker = broker_answers()
    answers = {"database": database_answers(), "broker": broker, "worker": broker and worker_answers()}
    return _report(answers)


def _report(answers: dict[str, bool]) -> JsonResponse:
    if all(answers.values()):
        return JsonResponse(answers)
    return JsonResponse(answers, status=503, headers={"Retry-After": str(RETRY_AFTER_SECONDS)})
