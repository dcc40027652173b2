"""Who is acting. Triggers write the trail, so the database is told before every statement that can write."""

import getpass
import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# SELECT writes nothing, and the rest must still work inside a failed transaction.
NEVER_WRITES = re.compile(r"\s*\(*(SELECT|SAVEPOINT|RELEASE|ROLLBACK|SET)\b", re.IGNORECASE)

_context: ContextVar[dict[str, Any] | None] = ContextVar("trail_context", default=None)


@contextmanager
def acting(user: Any = None, *, source: str | None = None) -> Iterator[None]:
    """Writes inside are put down to `user`. Without a `source`, the surrounding one stays."""
    token = _context.set({"source": source or _current()["source"]})
    try:
        name_actor(user)
        yield
    finally:
        _context.reset(token)


def name_actor(user: Any) -> None:
    """For a request whose user becomes known only after it has begun. It holds until the surrounding `acting` ends."""
    if user is not None and user.is_authenticated:
        _current().update(actor_id=user.pk, actor=user.get_username())


def _current() -> dict[str, Any]:
    return _context.get() or {"source": "command", "actor": _system_user()}


def _system_user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""


def tell_database_who_acts(connection: Any, **details: Any) -> None:
    if _with_context not in connection.execute_wrappers:
        connection.execute_wrappers.insert(0, _with_context)


def _with_context(execute: Callable[..., Any], sql: Any, params: Any, many: bool, details: dict[str, Any]) -> Any:
    # Set each time: a rollback or a new connection would lose a value that was set once.
    if not NEVER_WRITES.match(str(sql)):
        database = details["connection"]
        with database.wrap_database_errors:
            database.connection.execute("SELECT set_config('wardplan.context', %s, false)", [json.dumps(_current())])
    return execute(sql, params, many, details)
