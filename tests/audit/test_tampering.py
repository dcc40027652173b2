"""Each kind of tampering is done with the triggers switched off, and `verify_audit` must find it."""

import hashlib

import pytest
from django.core.management import CommandError, call_command

from procurement.approvals.actions import approve_plan, submit_plan
from procurement.trail import chain
from procurement.trail.models import Entry, Link
from tests.support.database import sql, triggers_off
from tests.support.runs import finished_plan

PLAN_TABLES = ("planning_planline", "planning_planproduct", "planning_plan")

MIDDLE = "(SELECT entry_id FROM trail_link WHERE position = 9)"
FINGERPRINT = f"encode(sha256(convert_to({chain.ENTRY_TEXT}, 'UTF8')), 'hex')"
COPY = """INSERT INTO trail_entry (id, at, workspace_id, actor, source, action, subject, after)
    SELECT {}, at, workspace_id, actor, source, action, subject, after FROM trail_entry LIMIT 1"""


@pytest.fixture
def verify(capsys):
    def run(*arguments):
        try:
            call_command("verify_audit", *arguments)
        except CommandError as error:
            return error.returncode, capsys.readouterr().err
        return 0, capsys.readouterr().out.strip()

    return run


def test_a_whole_trail_gives_its_head_and_keeps_earlier_ones(approved, workspace, verify):
    status, first = verify()
    assert (status, first) == (0, chain.head()[1])
    workspace.demand_set.update(mean=1)
    status, second = verify("--anchor", first.upper())
    assert (status, second != first, Link.objects.count()) == (0, True, Entry.objects.count())
    assert verify("--anchor", "f" * 64)[0] == verify("--anchor", "")[0] == 1


@pytest.mark.parametrize(
    ("tampering", "finding"),
    [
        *(
            (f"UPDATE trail_entry SET {change} WHERE id = {MIDDLE}", "was altered")
            for change in (
                "actor = 'other'",
                "actor_id = 99",
                "source = 'api'",
                "at = at + interval '1 microsecond'",
                "workspace_id = NULL",
                "action = 'delete'",
                "subject = 'x'",
                "object_id = 0",
                "before = '{}'",
                """after = after || '{"name": "x"}'""",
            )
        ),
        (f"DELETE FROM trail_entry WHERE id = {MIDDLE}", "was removed"),
        (f"DELETE FROM trail_entry WHERE id = {MIDDLE}; DELETE FROM trail_link WHERE position = 9", "were removed"),
        ("DELETE FROM trail_link WHERE position = 1", "were removed"),
        (COPY.format(0), "Entry 0 was inserted"),
        (COPY.format(10**9), "was inserted"),
        ("UPDATE trail_link SET fingerprint = repeat('0', 64) WHERE position = 9", "the chain was altered"),
        ("TRUNCATE trail_entry, trail_link", "the trail has no approval of it"),
        ("UPDATE planning_planline SET quantity = quantity + 1", "Plan 1 of ward was altered"),
        ("UPDATE planning_planline SET supplier_name = 'Other'", "was altered after its approval"),
        ("DELETE FROM planning_planline WHERE product = 'GOWN'", "was altered after its approval"),
        ("UPDATE planning_planproduct SET short = '{1,1}'", "was altered after its approval"),
        ("UPDATE planning_plan SET solved_by = '{}'", "was altered after its approval"),
        ("UPDATE planning_plan SET spend = 1", "was altered after its approval"),
        ("UPDATE planning_plan SET digest = repeat('0', 64)", "was altered after its approval"),
        ("UPDATE planning_run SET gap = 0.5", "was altered after its approval"),
        ("UPDATE planning_snapshot SET tables = tables - 'ratings'", "was altered after its approval"),
        ("UPDATE planning_plan SET created_at = '2020-01-01'", "was altered after its approval"),
        ("UPDATE planning_snapshot SET digest = 'x'", "was altered after its approval"),
        ("UPDATE approvals_step SET comment = 'forged'", "was altered after its approval"),
        ("UPDATE approvals_step SET at = '2020-01-01'", "was altered after its approval"),
        (
            COPY.format(-5)
            + f"; INSERT INTO trail_unsealed SELECT id, {FINGERPRINT} FROM trail_entry entry WHERE id < 0",
            "backdated",
        ),
        ("UPDATE planning_plan SET state = 'draft'", "is draft, but by the trail it is approved"),
        ("UPDATE approvals_step SET by_id = by_id + 1 WHERE kind = 'approved'", "other approvers"),
        (
            "; ".join(f"DELETE FROM {name}" for name in ("approvals_step", *PLAN_TABLES)),
            "approved was removed",
        ),
    ],
)
def test_tampering_is_found(approved, verify, tampering, finding):
    with triggers_off():
        sql(tampering)
    status, report = verify()
    assert status == 1
    assert finding in report


@pytest.mark.parametrize("tampering", ["UPDATE trail_entry SET actor = 'other'", "DELETE FROM trail_entry"])
def test_an_entry_is_guarded_before_it_is_sealed(workspace, verify, tampering):
    with triggers_off():
        sql(f"{tampering} WHERE subject = 'catalog_settings'")
    assert verify()[0] == 1


def test_a_plan_approved_behind_the_portals_back_is_found(submitted, verify):
    sql("UPDATE planning_plan SET state = 'approved'")
    assert "the trail has no approval of it" in verify()[1]


def test_a_superseded_plan_is_still_held_to_its_approval(approved, workspace, cast, verify):
    later = finished_plan(workspace, cast.buyer, approved, scenario="B fails", mode="reallocate")
    submit_plan(later, by=cast.buyer)
    approve_plan(later, by=cast.approver)
    assert verify()[0] == 0
    with triggers_off():
        approved.lines.update(unit_price=1)
    assert "Plan 1 of ward was altered" in verify()[1]


def test_only_an_anchor_shows_that_the_end_was_cut_off(workspace, verify):
    _, anchor = verify()
    with triggers_off():
        sql(f"DELETE FROM trail_entry WHERE id > {MIDDLE}; DELETE FROM trail_link WHERE position > 9")
    assert (verify()[0], verify("--anchor", anchor)[0]) == (0, 1)


def test_only_an_anchor_shows_that_the_whole_chain_was_forged(approved, verify):
    _, anchor = verify()
    with triggers_off():
        sql(f"UPDATE trail_entry SET actor = 'other' WHERE id = {MIDDLE}")
        sql(
            f"""UPDATE trail_link SET fingerprint = {FINGERPRINT}
            FROM trail_entry entry WHERE entry.id = entry_id"""
        )
        digest = chain.EMPTY_HEAD
        for link in Link.objects.order_by("position"):
            digest = link.digest = hashlib.sha256((digest + link.fingerprint).encode()).hexdigest()
            link.save()
    assert (verify()[0], verify("--anchor", anchor)[0]) == (0, 1)
