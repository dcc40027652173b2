from django.db import migrations

from procurement.trail.operations import append_only, track

GUARDS = """
CREATE FUNCTION planning_guard_plan() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'INSERT' AND NEW.state = 'draft' THEN
        RETURN NEW;
    END IF;
    IF TG_OP = 'UPDATE' AND to_jsonb(OLD) - 'state' = to_jsonb(NEW) - 'state' AND (OLD.state, NEW.state) IN (
        ('draft', 'submitted'), ('submitted', 'draft'), ('submitted', 'approved'), ('submitted', 'rejected'),
        ('approved', 'superseded')
    ) THEN
        RETURN NEW;
    END IF;
    RAISE EXCEPTION 'A plan never changes, except for its state moving on from a draft'
        USING ERRCODE = 'integrity_constraint_violation';
END $$;

CREATE TRIGGER guard BEFORE INSERT OR UPDATE OR DELETE ON planning_plan
    FOR EACH ROW EXECUTE FUNCTION planning_guard_plan();

CREATE TRIGGER ended BEFORE UPDATE OR DELETE ON planning_run
    FOR EACH ROW WHEN (OLD.status NOT IN ('queued', 'running')) EXECUTE FUNCTION trail_refuse();

-- A plan's rows are stored in the transaction that ends its run. After that, nothing can be added.
CREATE FUNCTION planning_guard_additions() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (
        SELECT FROM planning_plan plan JOIN planning_run run ON run.id = plan.run_id
        WHERE plan.id IN (SELECT plan_id FROM added) AND run.status <> 'running'
    ) THEN
        RAISE EXCEPTION 'A plan never changes, so nothing can be added to it'
            USING ERRCODE = 'integrity_constraint_violation';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER guard AFTER INSERT ON planning_planline
    REFERENCING NEW TABLE AS added EXECUTE FUNCTION planning_guard_additions();
CREATE TRIGGER guard AFTER INSERT ON planning_planproduct
    REFERENCING NEW TABLE AS added EXECUTE FUNCTION planning_guard_additions();
"""


class Migration(migrations.Migration):
    dependencies = [("planning", "0001_initial"), ("trail", "0002_triggers")]
    operations = [
        migrations.RunSQL(
            [GUARDS],
            "DROP FUNCTION planning_guard_plan, planning_guard_additions CASCADE; DROP TRIGGER ended ON planning_run",
        ),
        append_only("planning_snapshot"),
        append_only("planning_planline"),
        append_only("planning_planproduct"),
        # The plan's digest stands for its lines, its snapshot and what is left out here.
        *track("planning_plan", ignore=["supplier_risk", "supplier_names", "warnings", "costs", "pins"]),
        *track("planning_run", ignore=["base_orders", "notes", "batch", "seconds_used", "updated_at"]),
    ]
