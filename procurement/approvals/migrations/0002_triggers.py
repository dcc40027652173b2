from django.db import migrations

from procurement.trail.operations import append_only, track


class Migration(migrations.Migration):
    dependencies = [("approvals", "0001_initial"), ("trail", "0002_triggers")]
    operations = [*track("approvals_tier"), *track("approvals_step"), append_only("approvals_step")]
