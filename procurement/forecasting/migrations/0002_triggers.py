from django.db import migrations

from procurement.trail.operations import track


class Migration(migrations.Migration):
    dependencies = [("forecasting", "0001_initial"), ("trail", "0002_triggers")]
    operations = [
        *track("forecasting_usage"),
        *track("forecasting_stretch"),
        *track("forecasting_forecast", ignore=["attempts", "products_done", "checksum", "updated_at"]),
    ]
