"""A workspace with something of every kind in it."""

from datetime import timedelta

from django.apps import apps
from django.utils import timezone

from optimizer import Options
from optimizer.analyses import Question
from procurement.accounts.models import ApiToken, Invitation, Membership
from procurement.accounts.tokens import create_token, hashed
from procurement.analyses.actions import request_analysis
from procurement.analyses.replay.actions import request_replay
from procurement.analyses.replay.work import job as replay_job
from procurement.approvals.actions import approve_plan, submit_plan
from procurement.approvals.models import Tier
from procurement.casefile.reading import File
from procurement.exchange.imports import start_import
from procurement.forecasting.actions import leave_out, request_forecast, store_usage
from procurement.forecasting.work import work_on
from procurement.ordering.counting import Counted, record_counts
from procurement.ordering.issuing import issue_orders
from procurement.ordering.receiving import Came, receive
from procurement.ordering.urgent import Needed, raise_urgent_order
from procurement.planning.runs import request_run
from procurement.webhooks.actions import add_webhook
from tests.support.ordering import TERMS
from tests.support.runs import analysed, finished_plan


def fill(workspace, cast):
    """Plan 1 is a draft, 2 is submitted and 3 approved. Gives the id of one row of each kind."""
    by, today = cast.buyer, timezone.localdate()
    # With no worker, nothing is ever sent to it.
    webhook = add_webhook(workspace, "https://erp.invalid/hook", ["run.finished"], by=cast.admin)
    workspace.settings_set.update(start_date=today)
    plan, waiting, approved = (finished_plan(workspace, by, engine="dp") for _ in range(3))
    submit_plan(waiting, by=by)
    submit_plan(approved, by=by)
    approve_plan(approved, by=cast.approver)
    order, *_ = issue_orders(approved, None, TERMS, by=by)
    line = order.lines.get()
    record_counts(workspace, [Counted("MASK", 5, today)], by=by)
    store_usage(workspace, {"MASK": {0: 5}}, by=by)
    work_on((forecast := request_forecast(workspace, 1, by=by)).pk)
    create_token(cast.second)
    store_usage(workspace, {"MASK": dict.fromkeys(range(-6, 0), 5)}, by=by)
    replay_job.work_on((replay := request_replay(workspace, by=by)).pk)
    pair = {"product": workspace.product_set.get(code="MASK"), "supplier": workspace.supplier_set.get(code="A")}
    workspace.pricebreak_set.create(**pair, min_quantity=9, unit_price=9)
    workspace.openorder_set.create(**pair, period=2, quantity=1)
    workspace.pin_set.create(**pair, period=2, quantity=0)
    workspace.incident_set.create(**pair, change="price", value=1)
    gown = workspace.product_set.get(code="GOWN")
    workspace.lot_set.create(product=gown, quantity=0, expires="2")
    workspace.substitute_set.create(product=pair["product"], substitute=gown, cost=1000)
    workspace.contract_set.create(contract="K", supplier=pair["supplier"], ceiling=10**6)
    workspace.chance_set.create(scenario=workspace.scenario_set.first(), chance=0)
    workspace.limit_set.create(budget=10**6)
    rows = {
        "workspace": workspace,
        "plan": plan,
        "finished": plan.run,
        "waiting": waiting,
        "approved": approved,
        "line": line,
        "plan_line": plan.lines.first(),
        "request": raise_urgent_order(workspace, "A", [Needed("MASK", 50)], "Now.", TERMS, by=by),
        "receipt": receive(order, today, {line.pk: Came(2, 1)}, by=by),
        "forecast": forecast,
        "replay": replay,
        "stretch": leave_out(workspace, today, today, by=by),
        "webhook": webhook,
        "message": webhook.messages.first(),
        "run": request_run(workspace, Options(), by=by),
        "import": start_import(workspace, [File("suppliers.csv", b"supplier\nC")], by=by),
        "analysis": analysed(request_analysis(workspace, "sensitivity", Question(), by=by)),
        "tier": Tier.objects.create(workspace=workspace, above=10**9),
        "user": cast.second,
        "membership": Membership.objects.get(user=cast.second),
        "apitoken": ApiToken.objects.filter(user=cast.second).last(),
        "invitation": Invitation.objects.create(
            workspace=workspace,
            email="a@example.org",
            role="buyer",
            digest=hashed("secret"),
            invited_by=cast.admin,
            expires_at=timezone.now() + timedelta(days=1),
        ),
        **{model._meta.model_name: model.objects.first() for model in apps.get_app_config("catalog").get_models()},
    }
    return {name: row.pk for name, row in rows.items()}
