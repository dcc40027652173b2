"""What somebody with the database's password can do."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from django.db import connection, transaction


def sql(statement, *parameters):
    with connection.cursor() as cursor:
        cursor.execute(statement, parameters or None)


@contextmanager
def triggers_off():
    def switch(position):
        sql("SET CONSTRAINTS ALL IMMEDIATE")
        sql(
            ";".join(f"ALTER TABLE {table} {position} TRIGGER USER" for table in connection.introspection.table_names())
        )
        sql("SET CONSTRAINTS ALL DEFERRED")

    with transaction.atomic():
        switch("DISABLE")
        yield
        switch("ENABLE")


def at_once(*actions):
    """Run each action on its own connection. Gives the name of each one's exception, or None where there was none."""
    start = threading.Barrier(len(actions))

    def attempt(action):
        try:
            connection.ensure_connection()
            start.wait()
            action()
        except Exception as error:
            return type(error).__name__
        finally:
            connection.close()

    with ThreadPoolExecutor(len(actions)) as pool:
        return list(pool.map(attempt, actions))
