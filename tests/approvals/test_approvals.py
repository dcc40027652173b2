import re

import pytest
from django.core.exceptions import ValidationError
from django.db import IntegrityError, transaction

from procurement.accounts.access import Conflict, NotAllowed
from procurement.accounts.models import User
from procurement.approvals.actions import approve_plan, comment_on_plan, reject_plan, submit_plan, withdraw_plan
from procurement.approvals.review import Review, waiting_for
from procurement.planning.models import Plan
from procurement.planning.versions import current_plan
from procurement.trail import chain
from procurement.trail.models import Unsealed
from tests.support.database import triggers_off
from tests.support.runs import finished_plan


def states():
    return list(Plan.objects.order_by("version").values_list("state", flat=True))


def test_approving_supersedes_the_earlier_plan(approved, workspace, cast):
    later = finished_plan(workspace, cast.buyer)
    assert current_plan(workspace) == approved
    submit_plan(later, by=cast.buyer)
    approve_plan(later, by=cast.approver)
    assert (states(), current_plan(workspace)) == (["superseded", "approved"], later)


def test_the_database_allows_one_approved_plan(approved, workspace, cast):
    submit_plan(finished_plan(workspace, cast.buyer), by=cast.buyer)
    with pytest.raises(IntegrityError, match="one_approved_plan"), transaction.atomic():
        Plan.objects.filter(version=2).update(state="approved")


@pytest.mark.parametrize(
    ("runner", "submitter", "words"), [("root", "buyer", "You ran"), ("buyer", "root", "You submitted")]
)
def test_not_even_a_superuser_approves_their_own_plan(workspace, cast, runner, submitter, words):
    cast.root = User.objects.create_superuser("root")
    plan = finished_plan(workspace, getattr(cast, runner))
    submit_plan(plan, by=getattr(cast, submitter))
    with pytest.raises(NotAllowed, match=words):
        approve_plan(plan, by=cast.root)


def test_having_once_submitted_a_plan_bars_approving_it(plan, cast):
    submit_plan(plan, by=cast.admin)
    withdraw_plan(plan, by=cast.admin)
    submit_plan(plan, by=cast.buyer)
    with pytest.raises(NotAllowed, match="You submitted"):
        approve_plan(plan, by=cast.admin)


def test_a_rejection_needs_a_reason_and_is_final(submitted, cast):
    with pytest.raises(ValidationError):
        reject_plan(submitted, by=cast.approver, comment="  ")
    reject_plan(submitted, by=cast.approver, comment="Too dear")
    for action, user in ((submit_plan, cast.buyer), (withdraw_plan, cast.buyer), (approve_plan, cast.second)):
        with pytest.raises(Conflict, match="This plan is rejected"):
            action(submitted, by=user)
    assert [(step.kind, step.comment) for step in Review(submitted).steps] == [
        ("submitted", ""),
        ("rejected", "Too dear"),
    ]


@pytest.mark.parametrize(
    ("tiers", "needed"), [({}, 1), ({1500: 2}, 1), ({"1499.99": 2}, 2), ({0: 3, 1000: 2, 9000: 4}, 3)]
)
def test_the_strictest_tier_below_the_spend_applies(plan, workspace, tiers, needed):
    for above, approvers in tiers.items():
        workspace.tier_set.create(above=above, approvers=approvers)
    assert (plan.spend, Review(plan).needed) == (1500, needed)


def test_two_approvers_must_be_different_and_dropping_the_tier_changes_nothing(plan, workspace, cast):
    tier = workspace.tier_set.create(above=1000, approvers=2)
    submit_plan(plan, by=cast.buyer)
    tier.delete()
    approve_plan(plan, by=cast.approver)
    with pytest.raises(Conflict, match="You have approved"):
        approve_plan(plan, by=cast.approver)
    assert [len(waiting_for(user, workspace)) for user in (cast.approver, cast.second, cast.buyer)] == [0, 1, 0]

    withdraw_plan(plan, by=cast.buyer)
    submit_plan(plan, by=cast.buyer)
    approve_plan(plan, by=cast.second)
    assert states() == ["submitted"]
    approve_plan(plan, by=cast.approver)
    assert states() == ["approved"]


def test_a_plan_that_was_tampered_with_cannot_be_approved(submitted, cast):
    with triggers_off():
        submitted.lines.update(quantity=1)
    with pytest.raises(Conflict, match="was altered"):
        approve_plan(submitted, by=cast.approver)
    assert len(Review(submitted).steps) == 1


def test_approvers_are_asked_and_the_submitter_hears_with_the_head(
    plan, cast, mailoutbox, django_capture_on_commit_callbacks
):
    User.objects.filter(username="second").update(is_active=False)
    with django_capture_on_commit_callbacks(execute=True):
        submit_plan(plan, by=cast.buyer, comment="Masks & gowns")
    assert [mail.to for mail in mailoutbox] == [["admin@example.org"], ["approver@example.org"]]
    assert mailoutbox[0].subject == "Plan 1 of Ward waits for your approval"
    assert "buyer wrote: Masks & gowns" in mailoutbox[0].body
    assert "http://127.0.0.1:8000/w/ward/plans/1/" in mailoutbox[0].body

    with django_capture_on_commit_callbacks(execute=True):
        approve_plan(plan, by=cast.approver)
    assert (mailoutbox[-1].to, mailoutbox[-1].subject) == (["buyer@example.org"], "Plan 1 of Ward was approved")
    assert re.search(r"--anchor (\w+)", mailoutbox[-1].body)[1] == chain.head()[1] != chain.EMPTY_HEAD
    assert mailoutbox[-1].body.startswith("Plan 1 was approved by approver.")
    assert not Unsealed.objects.exists()


def test_the_submitter_hears_the_reason_for_a_rejection(
    submitted, cast, mailoutbox, django_capture_on_commit_callbacks
):
    with django_capture_on_commit_callbacks(execute=True):
        reject_plan(submitted, by=cast.approver, comment="Too dear")
    assert [(mail.to, "Too dear" in mail.body) for mail in mailoutbox] == [(["buyer@example.org"], True)]


@pytest.mark.parametrize("address", ["/w/ward/plans/1/steps/", "/admin/planning/plan/{}/change/"])
def test_the_page_and_the_admin_take_the_same_steps(submitted, cast, client_of, workspace, address):
    client, address = client_of(cast.approver), address.format(submitted.pk)
    comment_on_plan(submitted, by=cast.buyer, comment="<b>urgent</b>")
    workspace.offer_set.filter(supplier__code="B").update(unit_price=9)
    page = client.get(address, follow=True).text
    for words in ("Plan 1 is out of date", "unit price went from 8 to 9", "&lt;b&gt;urgent"):
        assert words in page
    assert "Give the reason for rejecting." in client.post(address, {"action": "reject"}).text
    assert "x" * 5000 in client.post(address, {"action": "approve", "comment": "x" * 5000}).text
    assert "Plan 1 is approved." in client.post(address, {"action": "approve"}, follow=True).text
    assert client.post(address, {"action": "approve"}).status_code == 409
    assert client.post(address, {"action": "shred"}).status_code == 400


def test_the_inbox_and_the_overview_show_what_waits(submitted, cast, client_of, buyer):
    approver = client_of(cast.approver)
    assert "1 plan waits for you" in approver.get("/w/ward/inbox/").text
    assert "waits for your approval" in approver.get("/w/ward/").text
    assert "Waiting for others" in buyer.get("/w/ward/inbox/").text
    assert "Only an approver can approve a plan." in buyer.get("/w/ward/plans/1/").text


def test_a_plan_that_too_few_can_approve_says_so(plan, workspace, buyer):
    workspace.tier_set.create(above=0, approvers=4)
    assert "Too few members can approve it" in buyer.get("/w/ward/plans/1/").text


def test_a_former_member_is_not_emailed(submitted, cast, mailoutbox, django_capture_on_commit_callbacks):
    cast.buyer.membership_set.all().delete()
    with django_capture_on_commit_callbacks(execute=True):
        approve_plan(submitted, by=cast.approver)
    assert [mail.to for mail in mailoutbox] == [["approver@example.org"]]
