"""The `wardplan` command."""
