from django.db import migrations

from procurement.trail.operations import track

MODELS = """settings supplier product demand offer risktype criterion mitigation rating scenario scenariochange
    pricebreak limit openorder pin"""


class Migration(migrations.Migration):
    dependencies = [("catalog", "0002_same_workspace"), ("trail", "0002_triggers")]
    operations = [operation for model in MODELS.split() for operation in track(f"catalog_{model}")]
