from django.db import migrations, models

from procurement.trail.operations import track, untrack


class Migration(migrations.Migration):
    dependencies = [("planning", "0002_triggers")]
    operations = [
        migrations.AddField("plan", "solved_by", models.JSONField(blank=True, default=dict)),
        migrations.AddField("snapshot", "rows_checksum", models.CharField(blank=True, max_length=64)),
        untrack("planning_plan"),
        *track("planning_plan", ignore=["supplier_risk", "supplier_names", "warnings", "costs", "pins", "solved_by"]),
        # Answers have a new form. A run that is under way has no parts after this, and so starts its solve again.
        migrations.RunSQL("TRUNCATE planning_runpart"),
        migrations.RemoveField("runpart", "reply"),
        migrations.AddField("runpart", "reply", models.TextField(blank=True)),
    ]
