"""Backups, restoring them, and the status page."""
