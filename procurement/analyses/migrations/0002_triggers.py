from django.db import migrations

from procurement.trail.operations import track


class Migration(migrations.Migration):
    dependencies = [("analyses", "0001_initial"), ("trail", "0002_triggers")]
    operations = [
        migrations.RunSQL(
            """CREATE TRIGGER ended BEFORE UPDATE OR DELETE ON analyses_analysis
            FOR EACH ROW WHEN (OLD.status NOT IN ('queued', 'running')) EXECUTE FUNCTION trail_refuse()""",
            "DROP TRIGGER ended ON analyses_analysis",
        ),
        *track("analyses_analysis", ignore=["question", "names", "result", "scenarios", "batch", "updated_at"]),
        *track("analyses_attachment"),
    ]
