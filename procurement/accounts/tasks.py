from django.contrib.sessions.backends.db import SessionStore

from procurement.config.celery import app


@app.task(name="accounts.sweep")
def sweep() -> None:
    SessionStore.clear_expired()
