from procurement.runtime.celery import app


@app.task(name="portal.daily_email")
def daily_email() -> None:
    # It brings the pages' code with it, which a worker needs for nothing else.
    from procurement.portal.today.daily_email import send_due

    send_due()
