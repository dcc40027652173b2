from django.db import migrations

from procurement.trail.operations import track

# In the database, so that it holds however the account is deactivated.
DEACTIVATION = """
CREATE FUNCTION accounts_end_access() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    NEW.deactivations := OLD.deactivations;
    IF OLD.is_active AND NOT NEW.is_active THEN
        NEW.deactivations := OLD.deactivations + 1;
        DELETE FROM accounts_apitoken WHERE user_id = OLD.id;
    END IF;
    RETURN NEW;
END $$;

CREATE TRIGGER end_access BEFORE UPDATE ON accounts_user FOR EACH ROW EXECUTE FUNCTION accounts_end_access();
"""


class Migration(migrations.Migration):
    dependencies = [("accounts", "0001_initial"), ("trail", "0002_triggers")]
    operations = [
        migrations.RunSQL([DEACTIVATION], "DROP FUNCTION accounts_end_access CASCADE"),
        *track("accounts_user", ignore=["last_login", "deactivations"], secret=["password"]),
        *track("accounts_workspace"),
        *track("accounts_membership"),
        *track("accounts_invitation", secret=["digest"]),
        *track("accounts_apitoken", secret=["digest"]),
    ]
