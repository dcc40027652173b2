"""Email to users."""
