from django.db import migrations

from procurement.trail.operations import track


class Migration(migrations.Migration):
    dependencies = [("webhooks", "0001_initial"), ("trail", "0002_triggers")]
    # Every member reads the trail, and a receiver's address often holds a key of its own.
    operations = track("webhooks_webhook", secret=["secret", "url"])
