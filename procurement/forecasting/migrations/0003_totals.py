from django.db import migrations

from procurement.trail.operations import keep_totals


class Migration(migrations.Migration):
    dependencies = [("forecasting", "0002_triggers"), ("catalog", "0006_totals")]
    operations = [*keep_totals("forecasting_usage"), *keep_totals("forecasting_stretch")]
