"""Write the whole database to one file. It uses no model, since the tables may be of an earlier version."""

import hashlib
import os
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import msgspec
from django.apps import apps
from django.db import connection, transaction
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from optimizer.errors import BadInput
from procurement import __version__
from procurement.operations.archive import FORMAT, MANIFEST, Manifest, TableEntry, member_of
from procurement.operations.models import Backup

# Restoring makes the first anew, and must not revive anybody's sign-in.
LEFT_OUT = ("django_migrations", "django_session")
# So that every value is written in full and in one way, whatever the server's defaults are.
PLAIN_TEXT = "SET LOCAL extra_float_digits = 3; SET LOCAL DateStyle = 'ISO'; SET LOCAL IntervalStyle = 'postgres'"
CHUNK_BYTES = 2**20


def is_ours(name: str) -> bool:
    return name.partition("_")[0] in {"django", *apps.app_configs}


def own_tables() -> list[str]:
    return [name for name in connection.introspection.table_names() if is_ours(name) and name not in LEFT_OUT]


def copy_statement(table: str, columns: list[str], direction: str) -> str:
    quote = connection.ops.quote_name
    return f"COPY {quote(table)} ({', '.join(map(quote, columns))}) {direction}"


def columns_of(cursor: Any, table: str) -> list[str]:
    cursor.execute(f"SELECT * FROM {connection.ops.quote_name(table)} LIMIT 0")
    return [column.name for column in cursor.description]


def write_backup(file: Path) -> Backup:
    """The file appears whole or not at all, readable by its owner alone. Gives a record of it, not yet saved."""
    try:
        with tempfile.TemporaryDirectory(dir=file.parent, prefix=".wardplan-backup-") as folder:
            unfinished = Path(folder) / "backup"
            unfinished.touch(0o600)
            with unfinished.open("wb") as output:
                with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as archive:
                    manifest = _dump(archive)
                output.flush()
                os.fsync(output.fileno())
            unfinished.replace(file)
    except OSError as error:
        raise BadInput([f"{file}: cannot be written: {error.strerror}."]) from error
    return Backup(made_at=manifest.made_at, file=str(file.absolute()), size=file.stat().st_size)


def _dump(archive: zipfile.ZipFile) -> Manifest:
    with transaction.atomic(durable=True), connection.cursor() as cursor:
        # One moment throughout, while the portal goes on writing.
        cursor.execute(f"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY; {PLAIN_TEXT}")
        made_at, migrations = timezone.now(), sorted(MigrationRecorder(connection).applied_migrations())
        if not migrations:
            raise BadInput(["This database holds nothing of Wardplan's, so there is nothing to back up."])
        tables = {table: _dump_table(cursor, archive, table) for table in own_tables()}
        cursor.execute("SELECT sequencename, last_value FROM pg_sequences WHERE schemaname = current_schema()")
        sequences = {name: last for name, last in cursor if last and is_ours(name) and not name.startswith(LEFT_OUT)}
    manifest = Manifest(FORMAT, __version__, made_at, migrations, tables, sequences)
    archive.writestr(MANIFEST, msgspec.json.encode(manifest))
    return manifest


def _dump_table(cursor: Any, archive: zipfile.ZipFile, table: str) -> TableEntry:
    columns, digest, chunk = columns_of(cursor, table), hashlib.sha256(), bytearray()
    with archive.open(member_of(table), "w", force_zip64=True) as member:

        def write() -> None:
            digest.update(chunk)
            member.write(chunk)
            chunk.clear()

        with cursor.copy(copy_statement(table, columns, "TO STDOUT")) as rows:
            for row in rows:
                chunk += row
                if len(chunk) > CHUNK_BYTES:
                    write()
        write()
    return TableEntry(columns, digest.hexdigest())
