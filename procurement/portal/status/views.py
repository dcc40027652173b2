from contextlib import suppress
from datetime import timedelta
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils import timezone

from optimizer.run.broker import BROKER_FAULTS, broker_client
from optimizer.run.tasks import SOLVE_QUEUE
from procurement import __version__
from procurement.accounts.access import NotAllowed
from procurement.accounts.models import Membership, Role, Workspace
from procurement.mail.models import Unsent
from procurement.operations import health
from procurement.operations.models import Backup
from procurement.planning.models import ACTIVE, Run
from procurement.runtime.environment import PORTAL_QUEUE, SOLVING_WORKER
from procurement.webhooks.models import Message

OLD_BACKUP = timedelta(days=2)
MAX_RUNS = 20
MAX_FAILED_EMAILS = 20


def status(request: HttpRequest) -> HttpResponse:
    own = Workspace.objects.restrict(request.user, Role.ADMIN)
    if not (request.user.is_superuser or own.exists()):
        raise NotAllowed("Only an admin can see the status.")
    runs = Run.objects.filter(status__in=ACTIVE)
    own_runs = runs.filter(workspace__in=own).select_related("workspace").defer("base_orders")
    backup = Backup.objects.order_by("made_at").last()
    context: dict[str, Any] = {
        "version": __version__,
        "backup": backup,
        "backup_is_old": backup is None or backup.made_at < timezone.now() - OLD_BACKUP,
        "runs": runs.count(),
        "own_runs": own_runs.order_by("pk")[:MAX_RUNS],
        "emails": Unsent.objects.filter(given_up_at=None).count(),
        "emails_given_up": Unsent.objects.exclude(given_up_at=None).count(),
        "failed_emails": _failed_emails(own, sees_all=request.user.is_superuser),
        "webhooks": Message.objects.filter(status=Message.Status.PENDING).count(),
    }
    with suppress(*BROKER_FAULTS), broker_client() as redis:
        context["queue"] = {"solving": redis.llen(SOLVE_QUEUE), "other": redis.llen(PORTAL_QUEUE)}
        workers = health.workers()
        solving = [name for name in workers if name.startswith(SOLVING_WORKER)]
        context |= {"scheduler": health.scheduler_answers(), "workers": workers, "solving": solving}
    return render(request, "operations/status.html", context)


def _failed_emails(workspaces: QuerySet[Workspace], *, sees_all: bool) -> QuerySet[Unsent]:
    """A workspace's admin must not learn the addresses of other workspaces' members."""
    failed = Unsent.objects.filter(failures__gt=0)
    if not sees_all:
        failed = failed.filter(to__in=Membership.objects.filter(workspace__in=workspaces).values("user__email"))
    return failed.order_by("-pk")[:MAX_FAILED_EMAILS]
