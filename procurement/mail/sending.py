"""Notices go through an outbox, so that a mail server that is down neither blocks an action nor loses its email."""

import logging
import smtplib
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import transaction
from django.template.loader import render_to_string
from django.utils import timezone

from procurement.mail.models import Unsent

GIVE_UP_AFTER = timedelta(days=7)
logger = logging.getLogger(__name__)


class MailError(Exception):
    """The email did not go out."""


def compose(template: str, **context: Any) -> tuple[str, str]:
    """A template's first paragraph is the subject. Line breaks in users' text cannot start a header of their own."""
    subject, _, body = render_to_string(template, context | {"site": settings.PUBLIC_URL}).strip().partition("\n\n")
    return " ".join(subject.split()), f"{body.strip()}\n"


def send_now(to: str, subject: str, body: str, *, files: Mapping[str, bytes] | None = None, reply_to: str = "") -> None:
    """For an email with a secret link, which must not lie in the database, or one whose sender waits to hear."""
    try:
        email = EmailMessage(subject, body, None, [to], reply_to=[reply_to] if reply_to else None)
        for name, content in (files or {}).items():
            email.attach(name, content)
        email.send()
    except (OSError, ValueError) as error:
        raise MailError(str(error)) from error


def notify(addresses: Iterable[str], subject: str, body: str) -> None:
    notices = Unsent.objects.bulk_create(
        Unsent(to=to, subject=subject, body=body) for to in sorted({*addresses} - {""})
    )
    transaction.on_commit(lambda: deliver([notice.pk for notice in notices]), robust=True)


def deliver(ids: Iterable[int]) -> None:
    for pk in ids:
        with transaction.atomic():
            if (notice := Unsent.objects.select_for_update(skip_locked=True).filter(pk=pk).first()) is None:
                continue
            try:
                send_now(notice.to, notice.subject, notice.body)
            except MailError as error:
                expired = notice.created_at < timezone.now() - GIVE_UP_AFTER
                logger.warning("An email to %s failed%s: %s", notice.to, " for good" if expired else "", error)
                if not expired and isinstance(error.__cause__, smtplib.SMTPRecipientsRefused | ValueError):
                    continue
                if not expired:
                    # The server itself is at fault, and each further try would only wait for its timeout.
                    return
            notice.delete()
