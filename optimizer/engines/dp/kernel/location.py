"""Where the compiled kernel lies. The build reads this file too, so it imports only the standard library."""

import hashlib
import sysconfig
from pathlib import Path

SOURCE = Path(__file__).with_name("trial.c")


def library_path() -> Path:
    """The name changes with the source and the platform, so that a library of any other is never loaded."""
    digest = hashlib.sha256(SOURCE.read_bytes() + sysconfig.get_platform().encode()).hexdigest()
    return SOURCE.with_name(f"trial-{digest[:12]}.so")
