from django.db import migrations

from procurement.trail.operations import track


class Migration(migrations.Migration):
    dependencies = [("exchange", "0001_initial"), ("trail", "0002_triggers")]
    # The rows that an import stores have entries of their own.
    operations = track("exchange_import", ignore=["revision", "attempts", "sheets", "choices", "preview", "updated_at"])
