"""The workspaces and people of the load benchmark. Django must be set up before these are called."""

import tempfile
from datetime import date
from pathlib import Path

from benchmarks.make_case import make, write
from optimizer import Options, solve
from procurement.casefile import load_case

SUBMITTED = 30


def signed_in(workspace, username: str, role: str) -> dict[str, str]:
    """A new member's cookies."""
    from django.conf import settings
    from django.test import Client

    from procurement.accounts.models import User

    workspace.membership_set.create(user=(user := User.objects.create_user(username)), role=role)
    (client := Client()).force_login(user, settings.AUTHENTICATION_BACKENDS[-1])
    return {settings.SESSION_COOKIE_NAME: client.cookies[settings.SESSION_COOKIE_NAME].value}


def fill(workspace, *, products: int, plans: int, whole_plans: int, from_today: bool = False) -> None:
    """The last `whole_plans` are of all products, and any earlier ones of 20. Each group is solved once, and copied."""
    from django.db import connection

    from procurement.accounts.models import User
    from procurement.approvals.actions import approve_plan, submit_plan
    from procurement.catalog.totals import fold_totals
    from procurement.ordering.issuing import Terms, issue_orders
    from procurement.trail.chain import seal

    signed_in(workspace, f"{workspace.slug}-maker", "admin")
    signed_in(workspace, f"{workspace.slug}-signer", "approver")
    maker, signer = (User.objects.get(username=f"{workspace.slug}-{name}") for name in ("maker", "signer"))
    made = _plans(workspace, maker, 20, plans - whole_plans, from_today)
    made += _plans(workspace, maker, products, whole_plans, from_today)
    for plan in made[-SUBMITTED:]:
        submit_plan(plan, by=maker)
    approve_plan(approved := made[-min(SUBMITTED, whole_plans)], by=signer)
    issue_orders(approved, None, Terms("Central store"), by=maker)
    seal()
    fold_totals()
    connection.cursor().execute("VACUUM ANALYZE")


def _plans(workspace, maker, products: int, count: int, from_today: bool) -> list:
    from django.db import transaction

    from procurement.catalog.storing import store_case
    from procurement.planning.models import Run, Snapshot
    from procurement.planning.snapshots import FrozenCase
    from procurement.planning.versions import store_plan

    if not count:
        return []
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), make(products, max(5, products // 20), 12, seed=1, rules=True, limits=False))
        store_case(workspace, load_case(folder))
    workspace.settings_set.update(start_date=date.today().replace(day=1), plan_from="today" if from_today else "start")
    options = {"mode": "fresh", "as_of": 1, "engine": "dp", "gap": 0.0001, "time_limit": 600}
    run = Run(
        workspace=workspace,
        created_by=maker,
        snapshot=Snapshot.objects.get(pk=FrozenCase(workspace).store().pk),
        **options,
    )
    result = solve(run.problem, Options(**options))
    plans = []
    for _ in range(count):
        with transaction.atomic():
            own = Run.objects.create(
                workspace=workspace, created_by=maker, snapshot=run.snapshot, status="running", **options
            )
            plans.append(store_plan(own, result))
            Run.objects.filter(pk=own.pk).update(status="done")
    return plans
