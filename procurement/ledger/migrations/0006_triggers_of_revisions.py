from django.db import migrations

from procurement.trail.operations import append_only, fixed_apart_from, track

ORDER_MAY_NOT = (
    "OLD.state = 'cancelled' OR (OLD.net, OLD.tax) <> (NEW.net, NEW.tax) AND NEW.last_revision <= OLD.last_revision"
)
LINE_COLUMNS = [
    "expected_on",
    "confirmed_on",
    "accepted",
    "rejected",
    "returned_sound",
    "withdrawn",
    "ending",
    "reason",
]
LINE_MAY_NOT = (
    "OLD.ending <> '' AND (OLD.ending, OLD.reason) <> (NEW.ending, NEW.reason) "
    "OR (OLD.quantity, OLD.amount, OLD.due_date) <> (NEW.quantity, NEW.amount, NEW.due_date) AND NOT NEW.is_revised"
)


def replaced(table: str, columns: list[str], until: str) -> list[migrations.RunSQL]:
    """Takes the place of the table's earlier rule on what may change. It cannot be reversed."""
    dropped = migrations.RunSQL(f"DROP TRIGGER fixed ON {table}; DROP TRIGGER kept ON {table}")
    return [dropped, *fixed_apart_from(table, columns, until=until)]


class Migration(migrations.Migration):
    dependencies = [("ledger", "0005_orders_as_they_go")]
    operations = [
        *replaced("ledger_purchaseorder", ["state", "revision", "last_revision", "net", "tax"], ORDER_MAY_NOT),
        *replaced("ledger_orderline", [*LINE_COLUMNS, "is_revised", "quantity", "amount", "due_date"], LINE_MAY_NOT),
        *fixed_apart_from("ledger_orderrequest", ["state", "order_id"], until="OLD.state <> 'submitted'"),
        append_only("ledger_requeststep"),
        append_only("ledger_orderrevision"),
        *track("ledger_orderrequest"),
        *track("ledger_requeststep"),
        *track("ledger_orderrevision"),
        *track("ledger_ordersettings"),
    ]
