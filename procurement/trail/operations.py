"""Migration operations that put a table under the trail. Released migrations use them, so their SQL must not change."""

from collections.abc import Sequence

from django.db.migrations import RunSQL


def _trigger(table: str, name: str, when: str, call: str) -> RunSQL:
    return RunSQL(
        f"CREATE TRIGGER {name} {when.format(table)} EXECUTE FUNCTION {call}", f"DROP TRIGGER {name} ON {table}"
    )


def track(table: str, *, ignore: Sequence[str] = (), secret: Sequence[str] = ()) -> list[RunSQL]:
    """Record every change to the table. Of a `secret` column, only the fact that it changed is kept."""
    call = "trail_capture('{%s}', '{%s}')" % (",".join(ignore), ",".join(secret))  # noqa: UP031
    return [
        _trigger(table, "trail", "AFTER INSERT OR UPDATE OR DELETE ON {} FOR EACH ROW", call),
        # It would remove rows without a trace.
        _trigger(table, "no_truncate", "BEFORE TRUNCATE ON {}", "trail_refuse()"),
    ]


def untrack(table: str) -> RunSQL:
    """To be followed by `track` in the same migration, with other columns to leave out. It cannot be reversed."""
    return RunSQL(f"DROP TRIGGER trail ON {table}; DROP TRIGGER no_truncate ON {table}")


def append_only(table: str) -> RunSQL:
    return _trigger(table, "append_only", "BEFORE UPDATE OR DELETE OR TRUNCATE ON {}", "trail_refuse()")


def fixed_apart_from(table: str, columns: Sequence[str], *, until: str) -> list[RunSQL]:
    """No row is deleted. Only `columns` change, and those not where the SQL condition `until` holds."""
    without = "'{{%s}}'::text[]" % ",".join(columns)  # noqa: UP031
    changed = f"to_jsonb(OLD) - {without} <> to_jsonb(NEW) - {without} OR ({until})"
    return [
        _trigger(table, "fixed", f"BEFORE UPDATE ON {{}} FOR EACH ROW WHEN ({changed})", "trail_refuse()"),
        _trigger(table, "kept", "BEFORE DELETE ON {} FOR EACH ROW", "trail_refuse()"),
    ]


def keep_totals(table: str) -> list[RunSQL]:
    """Keep the table's sums in catalog_total."""
    rows = {
        "INSERT": "NEW TABLE AS later",
        "UPDATE": "NEW TABLE AS later OLD TABLE AS earlier",
        "DELETE": "OLD TABLE AS earlier",
    }
    return [
        _trigger(table, f"total_{event.lower()}", f"AFTER {event} ON {{}} REFERENCING {names}", "catalog_add_totals()")
        for event, names in rows.items()
    ]
