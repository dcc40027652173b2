from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("planning", "0003_solved_by"),
    ]

    operations = [
        migrations.AddField(
            model_name="planline",
            name="order_by_date",
            field=models.DateField(blank=True, null=True),
        ),
        migrations.AddField(
            model_name="planline",
            name="supplier_sku",
            field=models.CharField(blank=True, max_length=100),
        ),
    ]
