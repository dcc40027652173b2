"""Today as an email each morning, for the members who want it."""

import logging
from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from procurement.accounts.access import Conflict
from procurement.accounts.models import Membership, User, Workspace
from procurement.mail.sending import compose, notify
from procurement.planning.versions import current_plan
from procurement.portal.today.agenda import Agenda

# In the installation's time zone.
FROM_HOUR = 6

logger = logging.getLogger(__name__)


def subscribe(workspace: Workspace, user: User, *, is_wanted: bool) -> None:
    if is_wanted and not user.email:
        raise Conflict("Your account has no email address. Ask an administrator to add one.")
    due = timezone.localdate() + timedelta(days=1) if is_wanted else None
    if not workspace.membership_set.filter(user=user).update(daily_email_due=due):
        raise Conflict("Only a member of this workspace can get its daily email.")


def send_due() -> None:
    """An email joins the outbox in the transaction that moves its day on, so none is lost or sent twice."""
    now = timezone.localtime()
    if now.hour < FROM_HOUR:
        return
    due = Membership.objects.filter(daily_email_due__lte=now.date(), user__is_active=True)
    for member in due.select_related("workspace", "user").order_by("pk"):
        agenda = Agenda(member.workspace, member.user, current_plan(member.workspace))
        try:
            subject, body = compose("today/email.txt", agenda=agenda, workspace=member.workspace, plan=agenda.plan)
        except Exception:
            # One workspace's data must not keep the others from their emails. The next round tries again.
            logger.exception("The daily email of %s could not be written.", member.workspace.slug)
            continue
        with transaction.atomic():
            if due.filter(pk=member.pk).update(daily_email_due=now.date() + timedelta(days=1)):
                notify([member.user.email], subject, body)
