from django.db import migrations, models

import procurement.fields


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0003_workspace_engine"),
        ("catalog", "0003_triggers"),
    ]

    operations = [
        migrations.RemoveConstraint(
            model_name="offer",
            name="offer_for_every_period_has_a_price",
        ),
        migrations.AddField(
            model_name="offer",
            name="lead_time_days",
            field=models.IntegerField(blank=True, help_text="Instead of a lead time in periods.", null=True),
        ),
        migrations.AddField(
            model_name="offer",
            name="pack_price",
            field=procurement.fields.ExactDecimalField(
                blank=True, help_text="The price of one pack, instead of a unit price.", null=True
            ),
        ),
        migrations.AddField(
            model_name="offer",
            name="supplier_sku",
            field=models.CharField(blank=True, help_text="The supplier's own code for the product.", max_length=100),
        ),
        migrations.AlterField(
            model_name="offer",
            name="unit_price",
            field=procurement.fields.ExactDecimalField(
                blank=True,
                help_text="May be blank beside a pack price, or where a row for every period gives a price.",
                null=True,
            ),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.CheckConstraint(
                condition=models.Q(("pack_price__gte", 0), ("pack_price__lte", 1000000000000)),
                name="offers_pack_price_is_valid",
            ),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.CheckConstraint(
                condition=models.Q(("lead_time_days__gte", 0), ("lead_time_days__lte", 3650)),
                name="offers_lead_time_days_is_valid",
            ),
        ),
        migrations.AddConstraint(
            model_name="offer",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("period__isnull", False),
                    ("unit_price__isnull", False),
                    ("pack_price__isnull", False),
                    _connector="OR",
                ),
                name="offer_for_every_period_has_a_price",
            ),
        ),
    ]
