"""Entries of the trail in plain sentences, with what was before and after."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.db.models import Q

from procurement.casefile.case import cell_text
from procurement.casefile.columns import column_words
from procurement.casefile.tables import CRITERIA, SCENARIOS, TABLES, Table
from procurement.catalog.mapping import MODELS, attribute_of, references
from procurement.ordering.incident_text import incident_sentence
from procurement.trail.events import Event
from procurement.trail.models import Entry


def _row_phrase(table: Table) -> str:
    """The table's `row_phrase`, with the names that the trail has for its columns."""
    placeholders = {}
    for name in table.by_name:
        attribute = attribute_of(table, name)
        placeholders[name] = "{label}" if attribute == "code" else f"{{{attribute}}}"
    return table.row_phrase.format_map(placeholders) or f"a row of {table.title.lower()}"


def _case_subjects() -> dict[str, tuple[str, str]]:
    """The criteria and the scenarios are each stored in more than one table of the database."""
    subjects = {}
    for table in TABLES.values():
        subject = MODELS[table.name]._meta.db_table
        if table is CRITERIA:
            subjects["catalog_risktype"] = ("Risk types", "the risk type {label}")
            subjects[subject] = (table.title, _row_phrase(table))
            subjects["catalog_mitigation"] = ("Criteria-risk matrix", "the link from {criterion_id} to {risk_type_id}")
        elif table is SCENARIOS:
            subjects["catalog_scenario"] = (table.title, "the scenario {label}")
            subjects[subject] = ("Scenario rows", _row_phrase(table))
        else:
            subjects[subject] = (table.title, _row_phrase(table))
    return subjects


# For each table: what the filter calls it, and how a sentence names one of its rows.
SUBJECTS = {
    **_case_subjects(),
    "exchange_import": ("Uploads", "the upload {label}"),
    "adoption_trial": ("Recommended settings", "preview {id} of the recommended settings"),
    "adoption_decision": ("Decisions on recommended settings", "the recommended settings"),
    "planning_run": ("Runs", "run {id}"),
    "planning_plan": ("Plans", "{label}"),
    "analyses_analysis": ("Analyses", "analysis {id}"),
    "analyses_attachment": ("Attached analyses", "analysis {analysis_id} on {plan_id}"),
    "approvals_step": ("Approval steps", "{plan_id}"),
    "approvals_tier": ("Value tiers", "the value tier above {above}"),
    "ledger_purchaseorder": ("Purchase orders", "the order {label}"),
    "ledger_orderline": ("Order lines", "the line for {product_name} on {order_id}"),
    "ledger_receipt": ("Receipts", "a receipt for {order_id}"),
    "ledger_receiptline": ("Receipt lines", "the units received of {line_id}"),
    "ledger_orderrevision": ("Revisions of orders", "revision {number} of {order_id}"),
    "ledger_orderrequest": ("Urgent orders and increases", "request {id}, for an order from {supplier_name}"),
    "ledger_requeststep": ("Decisions on requests", "request {request_id}"),
    "ledger_ordersettings": ("Order settings", "the order settings"),
    "ledger_stockcount": ("Stock counts", "a count of {product_id}"),
    "ledger_writeoff": ("Write-offs and blocked lots", "{quantity} of {product_name}"),
    "ledger_receivedopenorder": ("Received open order", "the arrival of {product_name} from {supplier_name}"),
    "ledger_unmet": ("Unmet use", "the expected use of {product_id} that stock did not cover"),
    "ledger_roll": ("New periods", "the period from {to_date}"),
    "forecasting_usage": ("Usage", "the usage of {product_id}"),
    "forecasting_stretch": ("Stretches left out", "a stretch that forecasts leave out"),
    "forecasting_forecast": ("Forecasts", "forecast {id}"),
    "replay_replay": ("Replays", "replay {id}"),
    "scorecards_delivery": ("Delivery history", "a past delivery from {supplier}"),
    "scorecards_feed": ("Measured ratings", "the settings of measured ratings"),
    "scorecards_riskrecord": ("Risk over time", "the risk of {supplier_id} on {day}"),
    "webhooks_webhook": ("Webhooks", "webhook {id}"),
    "accounts_workspace": ("The workspace", "the workspace {label}"),
    "accounts_membership": ("Members", "the membership of {user_id}"),
    "accounts_invitation": ("Invitations", "the invitation of {email}"),
    "accounts_user": ("Accounts", "the account {label}"),
    "accounts_secondfactor": ("Second factors", "the second factor of {user_id}"),
    "accounts_identity": ("Single sign-on", "the single sign-on of {user_id}"),
    "operations_backup": ("Backups", "a backup"),
    "accounts_apitoken": ("API tokens", "an API token of {user_id}"),
}
ROW_VERBS = {"insert": "added", "update": "changed", "delete": "removed"}
INCIDENT_VERBS = {"insert": "recorded that", "update": "changed an incident to:", "delete": "took back that"}
STEP_VERBS = {"withdrawn": "withdrew", "commented": "commented on", "approved": "gave approval to"}
STEP_VERBS |= {"written_off": "wrote off", "released": "lifted the block on"}
EVENT_SENTENCES: dict[str, str] = {
    Event.SIGNED_IN: "{who} signed in",
    Event.SIGNED_OUT: "{who} signed out",
    Event.SIGN_IN_FAILED: "Somebody failed to sign in as {what}",
    Event.CODE_FAILED: "Somebody with the password of {what} gave a wrong code",
    Event.RESET_ASKED: "Somebody asked to reset the password of {what}",
    Event.REFUSED: "{who} was refused",
    Event.DOWNLOADED: "{who} downloaded a file",
    Event.EMAILED: "{who} emailed the order {what}",
    Event.RESENT: "{who} had a message sent to a webhook again",
    Event.APPROVED: "{who} completed the approval of {what}",
}
# Columns that hold the id of a row in another table.
REFERENCES = {
    **{f"{name}_id": model._meta.db_table for table in TABLES.values() for name, model in references(table).items()},
    "risk_type_id": "catalog_risktype",
    "plan_id": "planning_plan",
    "base_id": "planning_plan",
    "revises_id": "planning_plan",
    "order_id": "ledger_purchaseorder",
    "line_id": "ledger_orderline",
    "on_time_id": "catalog_criterion",
    "fill_id": "catalog_criterion",
    "rejection_id": "catalog_criterion",
    "reversed_by_id": "accounts_user",
    "accepted_by_id": "accounts_user",
    "user_id": "accounts_user",
    "by_id": "accounts_user",
    "created_by_id": "accounts_user",
    "invited_by_id": "accounts_user",
}
# What the sentence or the entry's own time already says.
UNSAID = {"id", "workspace_id", "snapshot_id", "run_id", "created_by_id", "by_id", "created_at", "at", "date_joined"}
# Of these long rows a sentence gives only the gist. The export has all of each.
GIST = {
    "analyses_analysis": ("kind", "status", "finding", "error"),
    "catalog_incident": ("note",),
    "exchange_import": ("status", "records"),
    "forecasting_forecast": ("status", "periods", "start_date"),
    "ledger_orderline": ("quantity", "amount", "due_date"),
    "ledger_purchaseorder": ("supplier_name", "plan_id", "net", "tax", "differences"),
    "ledger_orderrequest": ("kind", "net", "reason", "approvers_needed"),
    "ledger_orderrevision": ("changes", "reason"),
    "ledger_requeststep": ("comment",),
    "ledger_receipt": ("received_on", "note"),
    "ledger_receiptline": ("accepted", "rejected", "lot", "expires"),
    "ledger_writeoff": ("lot", "expires", "reason"),
    "ledger_roll": (),
    "replay_replay": ("status", "periods", "error"),
    "planning_plan": ("state", "scenario", "mode", "spend", "digest", "stale", "approvers_who_edited"),
    "planning_run": ("status", "scenario", "mode", "error", "restarts"),
    "approvals_step": ("comment", "approvers_needed"),
}


@dataclass(frozen=True)
class Told:
    entry: Entry
    sentence: str
    # Each is a field, its value before and its value after. A side that does not apply is None.
    details: list[tuple[str, str | None, str | None]]


def tell(entries: Sequence[Entry]) -> list[Told]:
    """Each entry as a sentence such as "buyer changed the product Gown", with the values that changed."""
    labels = _labels(entries)
    return [Told(entry, _sentence(entry, labels), _details(entry, labels)) for entry in entries]


Labels = dict[tuple[str, Any], str]


def _labels(entries: Sequence[Entry]) -> Labels:
    """The last name of each row that is referred to. It is taken from the trail, which knows removed rows too."""
    wanted = defaultdict(set)
    for entry in entries:
        wanted[entry.subject].add(entry.object_id)
        for cells in (entry.before or {}, entry.after or {}):
            for column in cells.keys() & REFERENCES:
                wanted[REFERENCES[column]].add(cells[column])
    named = [
        Q(subject=table, object_id__in=ids - {None}) for table, ids in wanted.items() if table in REFERENCES.values()
    ]
    rows = Entry.objects.filter(Q(*named, Q(pk__in=[]), _connector=Q.OR), action__in=ROW_VERBS)
    latest = rows.order_by("subject", "object_id", "-pk").distinct("subject", "object_id")
    return {(entry.subject, entry.object_id): _label(entry.after or entry.before or {}) for entry in latest}


def _label(cells: dict[str, Any]) -> str:
    names = (cells.get(column) for column in ("name", "code", "username", "product_name"))
    return str(next(filter(None, names), f"Plan {cells.get('version')}"))


def _shown(column: str, value: Any, labels: Labels) -> str:
    if column in REFERENCES and value is not None:
        return labels.get((REFERENCES[column], value), f"number {value}")
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(_shown(column, each, labels) or "–" for each in value)
    return cell_text(value)


def _sentence(entry: Entry, labels: Labels) -> str:
    who = entry.actor or ("Somebody" if entry.source in ("page", "admin", "api") else "Wardplan")
    if entry.action not in ROW_VERBS:
        what = labels.get((entry.subject, entry.object_id), "an unknown user")
        sentence = EVENT_SENTENCES.get(entry.action, "{who} recorded an event")
        return sentence.format(who=who, what=what)
    cells = entry.after or entry.before or {}
    words = defaultdict(str, {column: _shown(column, value, labels) for column, value in cells.items()})
    words["label"] = _label(cells)
    if entry.subject == "catalog_incident":
        products = [words["product_id"]] if words["product_id"] else []
        return f"{who} {INCIDENT_VERBS[entry.action]} {incident_sentence(cells, words['supplier_id'], products, None)}"
    what = SUBJECTS.get(entry.subject, ("", "a row"))[1].format_map(words)
    if cells.get("is_return"):
        what = f"a return of goods of {words['order_id']}"
    verb = ROW_VERBS[entry.action]
    if (
        entry.subject in ("approvals_step", "adoption_decision", "ledger_requeststep", "ledger_writeoff")
        and entry.action == "insert"
    ):
        step: str = words["kind"]
        verb = STEP_VERBS.get(step, step)
    return f"{who} {verb} {what}"


def _details(entry: Entry, labels: Labels) -> list[tuple[str, str | None, str | None]]:
    before = entry.before
    after = entry.after
    in_sentence = SUBJECTS.get(entry.subject, ("", ""))[1]
    details = []
    for column in sorted({*(before or ()), *(after or ())}):
        old = None if before is None else _shown(column, before.get(column), labels)
        new = None if after is None else _shown(column, after.get(column), labels)
        if entry.action == "update":
            worth_saying = old != new or before[column] != after[column]
        else:
            gist = GIST.get(entry.subject)
            worth_saying = bool(old or new) and column not in UNSAID and f"{{{column}}}" not in in_sentence
            worth_saying = worth_saying and (gist is None or column in gist)
        if worth_saying:
            details.append((column_words(column.removesuffix("_id")), old, new))
    return details
