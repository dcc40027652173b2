import threading
from contextlib import suppress
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_network

import psutil
import pytest
from django.db import transaction
from django.utils import timezone
from standardwebhooks import Webhook as Verifier

from procurement.approvals.actions import reject_plan, submit_plan
from procurement.config.celery import app
from procurement.trail.models import Entry
from procurement.webhooks import outbox, transport
from procurement.webhooks.actions import add_webhook
from procurement.webhooks.models import EVENTS, Message
from tests.support.runs import eventually


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        server.got.append((self.rfile.read(int(self.headers["Content-Length"])), dict(self.headers)))
        status = server.statuses.pop(0) if server.statuses else 204
        with suppress(OSError):
            while status == "drip" and not server.closing.wait(0.05):
                self.wfile.write(b"H")
            self.send_response(200 if status == "drip" else status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()

    def log_message(self, *args):
        pass


@pytest.fixture
def receiver(workspace, cast, settings):
    settings.WEBHOOK_ALLOWED_NETWORKS = [ip_network("127.0.0.1")]
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.got, server.statuses, server.closing = [], [], threading.Event()
        server.webhook = add_webhook(workspace, f"http://127.0.0.1:{server.server_port}/in?a=1", EVENTS, by=cast.admin)
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield server
        server.closing.set()
        server.shutdown()


def deliver_now(receiver):
    Message.objects.update(next_attempt_at=timezone.now())
    outbox.deliver(receiver.webhook.pk)
    return Message.objects.order_by("pk").first()


def test_each_event_is_delivered_once_and_verifies_with_the_reference_library(receiver, ward, cast, monkeypatch):
    submit_plan(rejected := ward.plan(), by=cast.buyer)
    reject_plan(rejected, by=cast.approver, comment="No")
    ward.issue()
    monkeypatch.undo()
    for _ in range(2):
        deliver_now(receiver)
    events = [Verifier(receiver.webhook.secret).verify(*each) for each in receiver.got]
    names = (
        "run.finished plan.submitted plan.rejected run.finished plan.submitted plan.approved order.issued order.issued"
    )
    assert [event["type"] for event in events] == names.split()
    assert events[0]["data"] == {"workspace": "ward", "run": rejected.run_id, "status": "done", "plan": rejected.pk}
    assert receiver.webhook.secret not in str(list(Entry.objects.values()))


def test_an_action_that_is_undone_leaves_no_event(plan, receiver, cast):
    with transaction.atomic():
        submit_plan(plan, by=cast.buyer)
        assert Message.objects.count() == 1
        transaction.set_rollback(True)
    assert not Message.objects.exists()


def test_a_failure_is_retried_ever_later_then_given_up_and_can_be_sent_again(receiver, plan, cast, client_of):
    receiver.statuses += [302, *[500] * len(outbox.BACK_OFF)]
    waits = [deliver_now(receiver).next_attempt_at - timezone.now() for _ in outbox.BACK_OFF]
    outbox.deliver(receiver.webhook.pk)
    assert (waits == sorted(waits), waits[-1] > timedelta(hours=23), len(receiver.got)) == (True, True, len(waits))
    message = deliver_now(receiver)
    assert (message.status, message.attempts[0]["status"]) == ("failed", 302)
    assert "sent again" in client_of(cast.admin).post("/w/ward/webhooks/", {"resend": message.pk}, follow=True).text
    assert deliver_now(receiver).status == "delivered"
    assert {headers["webhook-id"] for _, headers in receiver.got} == {message.event_id}


def test_an_answer_that_never_ends_is_cut_off_and_spares_the_other_messages(receiver, submitted, monkeypatch):
    monkeypatch.setattr(transport, "TIMEOUT_SECONDS", 0.5)
    receiver.statuses.append("drip")
    assert "in time" in deliver_now(receiver).attempts[0]["error"]
    assert (len(receiver.got), Message.objects.filter(next_attempt_at__gt=timezone.now()).count()) == (1, 2)


def test_an_event_survives_a_worker_killed_between_commit_and_delivery(start_worker, receiver, plan, monkeypatch):
    monkeypatch.setenv("WEBHOOK_ALLOWED_NETWORKS", "127.0.0.1")
    receiver.statuses.append("drip")
    worker = psutil.Process(start_worker(jobs=1).pid)
    eventually(lambda: receiver.got)
    for process in (*worker.children(recursive=True), worker):
        process.kill()
    assert Message.objects.get().status == "pending"
    start_worker(jobs=1)
    app.send_task("webhooks.sweep")
    eventually(Message.objects.filter(status="delivered").exists)
    assert len({headers["webhook-id"] for _, headers in receiver.got}) == len(receiver.got) - 1 == 1
