from django.db import migrations

from procurement.trail.operations import append_only

FUNCTIONS = """
CREATE FUNCTION trail_refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION '% is refused on %: what it holds never changes', TG_OP, TG_TABLE_NAME
        USING ERRCODE = 'integrity_constraint_violation';
END $$;

-- Its arguments are the columns to leave out, and those that hold a secret.
CREATE FUNCTION trail_capture() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    earlier jsonb := to_jsonb(OLD) - TG_ARGV[0]::text[];
    later jsonb := to_jsonb(NEW) - TG_ARGV[0]::text[];
    found_row jsonb := coalesce(later, earlier);
    secret text;
BEGIN
    IF earlier = later THEN
        RETURN NULL;
    END IF;
    FOREACH secret IN ARRAY TG_ARGV[1]::text[] LOOP
        later := later || jsonb_build_object(
            secret, CASE WHEN earlier -> secret <> later -> secret THEN '(changed)' ELSE '(secret)' END
        );
        earlier := earlier || jsonb_build_object(secret, '(secret)');
    END LOOP;
    INSERT INTO trail_entry (workspace_id, action, subject, object_id, before, after) VALUES (
        (found_row ->> CASE TG_TABLE_NAME WHEN 'accounts_workspace' THEN 'id' ELSE 'workspace_id' END)::bigint,
        lower(TG_OP), TG_TABLE_NAME, (found_row ->> 'id')::bigint, earlier, later
    );
    RETURN NULL;
END $$;

CREATE SEQUENCE trail_entry_number;

-- An entry cannot choose its id, its time or its actor. A session that is not Wardplan's has no context.
CREATE FUNCTION trail_stamp() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    context jsonb := nullif(current_setting('wardplan.context', true), '')::jsonb;
BEGIN
    NEW.id := nextval('trail_entry_number');
    NEW.at := clock_timestamp();
    NEW.actor_id := (context ->> 'actor_id')::bigint;
    NEW.actor := CASE WHEN context IS NULL THEN session_user::text ELSE coalesce(context ->> 'actor', '') END;
    NEW.source := coalesce(context ->> 'source', 'sql');
    INSERT INTO trail_unsealed (entry_id, fingerprint) VALUES (NEW.id, encode(sha256(convert_to(jsonb_build_array(
        NEW.id, (extract(epoch FROM NEW.at) * 1000000)::bigint, NEW.workspace_id, NEW.actor_id, NEW.actor, NEW.source,
        NEW.action, NEW.subject, NEW.object_id, NEW.before, NEW.after
    )::text, 'UTF8')), 'hex'));
    RETURN NEW;
END $$;

CREATE TRIGGER stamp BEFORE INSERT ON trail_entry FOR EACH ROW EXECUTE FUNCTION trail_stamp();

-- An entry joins the queue only through the trigger above, and leaves it only for the chain.
CREATE FUNCTION trail_guard_queue() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM gone WHERE NOT EXISTS (SELECT FROM trail_link WHERE entry_id = gone.entry_id)) THEN
        RAISE EXCEPTION 'DELETE is refused on trail_unsealed: what it holds never changes until it is sealed'
            USING ERRCODE = 'integrity_constraint_violation';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER only_when_sealed AFTER DELETE ON trail_unsealed
    REFERENCING OLD TABLE AS gone EXECUTE FUNCTION trail_guard_queue();
CREATE TRIGGER only_by_trigger BEFORE INSERT OR UPDATE OR TRUNCATE ON trail_unsealed
    WHEN (pg_trigger_depth() = 0) EXECUTE FUNCTION trail_refuse();
"""


class Migration(migrations.Migration):
    dependencies = [("trail", "0001_initial")]
    operations = [
        migrations.RunSQL(
            [FUNCTIONS],
            "DROP FUNCTION trail_refuse, trail_capture, trail_stamp, trail_guard_queue CASCADE; DROP SEQUENCE trail_entry_number",
        ),
        append_only("trail_entry"),
        append_only("trail_link"),
    ]
