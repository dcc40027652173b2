from django.contrib.postgres.fields import ArrayField
from django.db import models
from django.db.models import Q
from django.utils import timezone

from procurement.accounts.models import Owned

MAX_URL = 1000
EVENTS = {
    "run.finished": "A run has ended, with or without a plan",
    "plan.submitted": "A plan is submitted",
    "plan.approved": "A plan has its last approval",
    "plan.rejected": "A plan is rejected",
    "order.issued": "A purchase order is issued",
    "order.revised": "A purchase order is revised",
    "stock.written_off": "Stock is written off",
    "lot.blocked": "A lot is blocked",
    "lot.released": "A lot's block is lifted",
    "request.submitted": "An urgent order or an increase is submitted",
}


class Webhook(Owned):
    url = models.CharField(max_length=MAX_URL)
    events = ArrayField(models.CharField(max_length=30, choices=EVENTS))
    # Signing needs the secret itself, so it cannot be stored as a hash.
    secret = models.CharField(max_length=100)
    # The secret before the last rotation. It signs too for a while, so that the receiver has time to change over.
    old_secret = models.CharField(max_length=100, blank=True, default="")
    old_secret_expires_at = models.DateTimeField(null=True, blank=True)
    # When the receiver answered 410. No events are written for it until an admin switches it on again.
    disabled_at = models.DateTimeField(null=True, blank=True)
    # The receiver has asked for a rest, so new messages wait until then too.
    paused_until = models.DateTimeField(null=True, blank=True)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return self.url

    @property
    def signs_with_old_secret(self) -> bool:
        return self.old_secret_expires_at is not None and self.old_secret_expires_at > timezone.now()


class Message(Owned):
    """One event for one webhook. It is written in the transaction of the action that it tells of."""

    class Status(models.TextChoices):
        PENDING = "pending"
        DELIVERED = "delivered"
        FAILED = "failed", "Given up"

    webhook = models.ForeignKey(Webhook, on_delete=models.CASCADE, related_name="messages")
    # The same in every attempt, so that a receiver can tell a repeat.
    event_id = models.CharField(max_length=50)
    event = models.CharField(max_length=30, choices=EVENTS)
    body = models.TextField()
    status = models.CharField(max_length=10, choices=Status, default=Status.PENDING)
    # The failed attempts since the message was written, or since an admin last sent it again.
    failures = models.IntegerField(default=0)
    next_attempt_at = models.DateTimeField()
    # The time of each attempt, with the receiver's status code or the error.
    attempts = models.JSONField(default=list)
    created_at = models.DateTimeField(auto_now_add=True)

    class Meta:
        indexes = [models.Index(name="pending_messages", fields=["next_attempt_at"], condition=Q(status="pending"))]

    def __str__(self) -> str:
        return self.event_id
