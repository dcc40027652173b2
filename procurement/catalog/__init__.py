"""The case of each workspace, in the database."""
