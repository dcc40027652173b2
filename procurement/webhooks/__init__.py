"""Tell other systems what has happened, through an outbox."""
