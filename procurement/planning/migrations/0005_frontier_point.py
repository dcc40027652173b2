from django.db import migrations

import procurement.fields


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0004_order_details"),
    ]

    operations = [
        migrations.AddField(
            model_name="run",
            name="exposure_weight",
            field=procurement.fields.ExactDecimalField(blank=True, null=True),
        ),
    ]
