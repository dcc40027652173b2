from django.db import migrations

from procurement.trail.operations import track


class Migration(migrations.Migration):
    dependencies = [("scorecards", "0001_initial"), ("trail", "0002_triggers")]
    operations = [*track("scorecards_delivery"), *track("scorecards_feed"), *track("scorecards_riskrecord")]
