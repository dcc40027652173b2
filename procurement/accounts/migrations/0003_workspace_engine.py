from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0002_triggers"),
    ]

    operations = [
        migrations.AddField(
            model_name="workspace",
            name="engine",
            field=models.CharField(
                choices=[("auto", "Automatic"), ("cbc", "CBC"), ("highs", "HiGHS"), ("dp", "Dynamic programming")],
                default="auto",
                help_text="Any but Automatic is fixed: every run of the workspace then uses it.",
                max_length=20,
            ),
        ),
    ]
