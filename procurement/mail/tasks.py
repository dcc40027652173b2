from procurement.config.celery import app
from procurement.mail.models import Unsent
from procurement.mail.sending import deliver


@app.task(name="mail.retry")
def retry() -> None:
    deliver(list(Unsent.objects.order_by("pk").values_list("pk", flat=True)))
