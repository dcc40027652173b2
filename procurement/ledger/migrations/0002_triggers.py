from django.db import migrations

from procurement.trail.operations import append_only, fixed_apart_from, track


class Migration(migrations.Migration):
    dependencies = [("ledger", "0001_initial"), ("trail", "0002_triggers")]
    operations = [
        *fixed_apart_from("ledger_purchaseorder", ["state", "revision"], until="OLD.state = 'cancelled'"),
        *fixed_apart_from(
            "ledger_orderline",
            ["expected_on", "accepted", "rejected", "ending", "reason"],
            until="OLD.ending <> '' AND (OLD.ending, OLD.reason) <> (NEW.ending, NEW.reason)",
        ),
        *fixed_apart_from("ledger_receipt", ["reversed_by_id", "reason"], until="OLD.reversed_by_id IS NOT NULL"),
        # A count goes with its product, so it can be deleted.
        migrations.RunSQL(
            "CREATE TRIGGER fixed BEFORE UPDATE ON ledger_stockcount FOR EACH ROW EXECUTE FUNCTION trail_refuse()",
            "DROP TRIGGER fixed ON ledger_stockcount",
        ),
        append_only("ledger_receiptline"),
        append_only("ledger_roll"),
        *track("ledger_purchaseorder", ignore=["revision"]),
        *track("ledger_orderline"),
        *track("ledger_receipt"),
        *track("ledger_receiptline"),
        *track("ledger_stockcount"),
        *track("ledger_roll"),
        *track("ledger_unmet"),
    ]
