from collections.abc import Iterator
from contextlib import contextmanager

from django.db import connection
from psycopg import Copy


@contextmanager
def copying(statement: str) -> Iterator[Copy]:
    """Runs a COPY. Django does not wrap that, so its errors would pass by whoever handles Django's."""
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as rows:
        yield rows
