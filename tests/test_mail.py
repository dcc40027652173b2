"""Email through a real SMTP server on loopback."""

import email
import socket

import pytest
from aiosmtpd.controller import Controller

from procurement.accounts.models import Invitation
from procurement.approvals.actions import submit_plan
from procurement.mail import tasks
from procurement.mail.models import Unsent


class Mailbox(list):
    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("admin"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content))
        return "250 OK"


@pytest.fixture
def smtp(settings):
    """A port of our own that refuses connections until the server is started on it."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = reserved.getsockname()
        settings.EMAIL_USE_TLS = settings.EMAIL_USE_SSL = False
        server = Controller(Mailbox(), hostname="127.0.0.1", port=settings.EMAIL_PORT, server_hostname="localhost")

        def start():
            reserved.close()
            server.start()
            return server.handler

        yield start
    if server.server:
        server.stop()


def test_a_notice_waits_for_the_mail_server_and_goes_once(
    smtp, plan, cast, workspace, django_capture_on_commit_callbacks
):
    plan.workspace.name = "Ward\nBcc: other@example.org"
    with django_capture_on_commit_callbacks(execute=True):
        submit_plan(plan, by=cast.buyer)
    assert (plan.state, Unsent.objects.count()) == ("submitted", 3)
    received = smtp()
    tasks.retry()
    tasks.retry()
    assert [(mail["To"], mail["Bcc"]) for mail in received] == [
        ("approver@example.org", None),
        ("second@example.org", None),
    ]
    assert Unsent.objects.get().to == "admin@example.org"


def test_an_invitation_that_cannot_be_sent_is_not_kept(smtp, cast, client_of):
    page = client_of(cast.admin).post("/w/ward/members/", {"email": "new@example.org", "role": "buyer"}).text
    assert "could not be sent" in page
    assert not Invitation.objects.exists()
