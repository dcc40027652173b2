"""Bring the database up to date, after backing it up."""

from pathlib import Path

from django.core.management import call_command
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone

from optimizer.errors import BadInput
from procurement.operations.backing_up import write_backup

# Any number will do, as long as every web server uses the same.
UPGRADE_LOCK = 0x7570677264


def upgrade(backups: Path) -> Path | None:
    """Gives the backup, if one was needed. The lock lasts until the connection is closed."""
    connection.cursor().execute("SELECT pg_advisory_lock(%s)", [UPGRADE_LOCK])
    executor = MigrationExecutor(connection)
    applied, graph = executor.loader.applied_migrations, executor.loader.graph
    if unknown := sorted(applied.keys() - graph.nodes.keys()):
        raise BadInput(
            [f"The database is of a later Wardplan, with the migration {'.'.join(unknown[0])}. Use that version."]
        )
    if not executor.migration_plan(graph.leaf_nodes()):
        return None
    backups.mkdir(mode=0o700, exist_ok=True)
    backup = write_backup(backups / f"before-upgrade-{timezone.now():%Y%m%d-%H%M%S}.zip") if applied else None
    with transaction.atomic():
        call_command("migrate", interactive=False, verbosity=0)
        if backup:
            backup.save()
    return Path(backup.file) if backup else None
