"""The demo workspace. Its case has the shape of a published study, and invented numbers."""

from pathlib import Path

CASE = Path(__file__).with_name("ppe-hospital")
