"""A row can refer only to rows of its own workspace. Django has no composite foreign keys, so this is SQL."""

from django.db import migrations

TARGETS = {
    "product_id": "catalog_product",
    "supplier_id": "catalog_supplier",
    "criterion_id": "catalog_criterion",
    "risk_type_id": "catalog_risktype",
    "scenario_id": "catalog_scenario",
}
REFERENCES = {
    "catalog_demand": ["product_id"],
    "catalog_offer": ["product_id", "supplier_id"],
    "catalog_pricebreak": ["product_id", "supplier_id"],
    "catalog_openorder": ["product_id", "supplier_id"],
    "catalog_pin": ["product_id", "supplier_id"],
    "catalog_mitigation": ["criterion_id", "risk_type_id"],
    "catalog_rating": ["supplier_id", "criterion_id", "product_id"],
    "catalog_scenariochange": ["scenario_id", "product_id", "supplier_id"],
}


def constraint(table: str, name: str, definition: str) -> migrations.RunSQL:
    return migrations.RunSQL(
        f"ALTER TABLE {table} ADD CONSTRAINT {table}_{name} {definition}",
        f"ALTER TABLE {table} DROP CONSTRAINT {table}_{name}",
    )


class Migration(migrations.Migration):
    dependencies = [("catalog", "0001_initial")]
    operations = [
        *(constraint(table, "id_and_workspace", "UNIQUE (id, workspace_id)") for table in TARGETS.values()),
        *(
            constraint(
                table,
                f"{column}_same_workspace",
                f"FOREIGN KEY ({column}, workspace_id) REFERENCES {TARGETS[column]} (id, workspace_id) DEFERRABLE INITIALLY DEFERRED",
            )
            for table, columns in REFERENCES.items()
            for column in columns
        ),
    ]
