"""Write events, and deliver them as the Standard Webhooks specification says. The database is the truth about both."""

import base64
import hmac
import json
import random
import time
import uuid
from datetime import timedelta
from typing import Any

from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils import timezone

from procurement import __version__
from procurement.accounts.models import Workspace
from procurement.config.messages import send_after_commit
from procurement.webhooks import transport
from procurement.webhooks.models import Message, Webhook

SECRET_PREFIX = "whsec_"
# Seconds after each failure. They add up to about three days.
BACK_OFF = (5, 60, 300, 1800, 7200, 18000, 36000, 50400, 72000, 86400)
KEPT = timedelta(days=30)
MOST_ATTEMPTS_LOGGED = 50
# After this long a task ends, and the sweep brings the rest. Runs wait in the same queue.
SECONDS_PER_TASK = 10
# With a webhook's id, names the advisory lock of whoever delivers to it.
LOCK_SPACE = 0x686F6F


def emit(workspace: Workspace, event: str, **data: Any) -> None:
    """Call it inside the action's transaction: the event is then stored if, and only if, the action is."""
    assert connection.in_atomic_block
    now, event_id = timezone.now(), f"msg_{uuid.uuid4().hex}"
    body = json.dumps({"type": event, "timestamp": now.isoformat(), "data": {"workspace": workspace.slug, **data}})
    # Locked, so that a webhook which is being removed cannot make the action fail at its commit.
    query = "SELECT * FROM webhooks_webhook WHERE workspace_id = %s AND %s = ANY(events) ORDER BY id FOR KEY SHARE"
    for webhook in Webhook.objects.raw(query, [workspace.pk, event]):
        webhook.messages.create(workspace=workspace, event_id=event_id, event=event, body=body, next_attempt_at=now)
        ask_a_worker(webhook.pk)


def ask_a_worker(webhook_id: int) -> None:
    send_after_commit("webhooks.deliver", webhook_id)


def _due() -> QuerySet[Message]:
    return Message.objects.filter(status=Message.Status.PENDING, next_attempt_at__lte=timezone.now())


def sweep() -> None:
    for webhook_id in _due().values_list("webhook", flat=True).distinct():
        ask_a_worker(webhook_id)
    Message.objects.exclude(status=Message.Status.PENDING).filter(next_attempt_at__lt=timezone.now() - KEPT).delete()


def deliver(webhook_id: int) -> None:
    """Each attempt holds its row until it is recorded. If the worker dies, the message is simply still due."""
    started = time.monotonic()
    while time.monotonic() < started + SECONDS_PER_TASK:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SELECT pg_try_advisory_xact_lock(%s, %s)", [LOCK_SPACE, webhook_id])
            own = _due().filter(webhook=webhook_id).order_by("pk")
            if not cursor.fetchone()[0] or (message := own.select_for_update().first()) is None:
                return
            if not _attempt(message):
                # Each of the others would only wait for the same timeout.
                own.update(next_attempt_at=min(message.next_attempt_at, timezone.now() + timedelta(minutes=5)))
                return


def wait_for_delivery(webhook_id: int) -> None:
    """Lets an attempt that is under way end, and keeps the next from starting within this transaction."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_xact_lock(%s, %s)", [LOCK_SPACE, webhook_id])


def _attempt(message: Message) -> bool:
    """Whether the receiver answered at all."""
    now, status, fault = timezone.now(), None, ""
    sent_at = str(int(now.timestamp()))
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"Wardplan/{__version__}",
        "webhook-id": message.event_id,
        "webhook-timestamp": sent_at,
        "webhook-signature": _signature(message.webhook.secret, f"{message.event_id}.{sent_at}.{message.body}"),
    }
    try:
        status = transport.post(message.webhook.url, headers, message.body.encode())
    except transport.NotDelivered as error:
        fault = str(error)
    message.attempts = [*message.attempts, {"at": now.isoformat(), "status": status, "error": fault}][
        -MOST_ATTEMPTS_LOGGED:
    ]
    if status and 200 <= status < 300:
        message.status = Message.Status.DELIVERED
    elif status == 410 or message.failures == len(BACK_OFF):
        message.status = Message.Status.FAILED
    else:
        message.next_attempt_at = timezone.now() + timedelta(
            seconds=BACK_OFF[message.failures] * random.uniform(1, 1.2)
        )
        message.failures += 1
    message.save()
    return status is not None


def _signature(secret: str, content: str) -> str:
    key = base64.b64decode(secret.removeprefix(SECRET_PREFIX))
    return f"v1,{base64.b64encode(hmac.digest(key, content.encode(), 'sha256')).decode()}"
