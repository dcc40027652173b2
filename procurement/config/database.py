"""What Wardplan needs of a connection beyond what Django gives."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.db import connection
from psycopg import Copy


def turn_off_jit(connection: Any, **details: Any) -> None:
    """Where PostgreSQL is built with it, it takes longer to compile a list's query than to run it.

    It is not an option of the connection, since poolers refuse those.
    """
    with connection.wrap_database_errors:
        connection.connection.execute("SET jit = off")


@contextmanager
def copying(statement: str) -> Iterator[Copy]:
    """Runs a COPY. Django does not wrap that, so its errors would pass by whoever handles Django's."""
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as rows:
        yield rows
