"""The two demo workspaces. All their numbers are invented."""

from pathlib import Path

CASE = Path(__file__).with_name("ppe-hospital")
LIVING_SLUG = "general"
