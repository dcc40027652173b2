"""Where the portal's data and servers are: named by the environment, or found through the data folder."""

import os
import secrets
import tempfile
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import quote

import platformdirs

SETTINGS_MODULE = "procurement.config.settings"
PORTAL_QUEUE = "portal"
DATABASE_NAME = "wardplan"
RUNTIME_LINK = "run"
POSTGRES_SOCKETS = "postgres"
VALKEY_SOCKET = "valkey/socket"
SECRET_KEY_FILE = "secret-key"


def data_dir() -> Path:
    if chosen := os.environ.get("WARDPLAN_DATA_DIR"):
        return Path(chosen).expanduser().absolute()
    return Path("/var/lib/wardplan") if os.geteuid() == 0 else platformdirs.user_data_path("wardplan")


def database_url() -> str:
    return os.environ.get("DATABASE_URL") or embedded_database_url(_runtime())


def redis_url() -> str:
    return os.environ.get("REDIS_URL") or f"redis+socket://{_runtime() / VALKEY_SOCKET}?virtual_host=0"


def embedded_database_url(runtime: Path) -> str:
    return f"postgresql://{DATABASE_NAME}@{quote(str(runtime / POSTGRES_SOCKETS), safe='')}:5432/{DATABASE_NAME}"


def _runtime() -> Path:
    return Path(os.path.realpath(data_dir() / RUNTIME_LINK))


def secret_key() -> str:
    """Before the first `wardplan serve` there is no stored key, and a command gets one that dies with it."""
    try:
        return os.environ.get("SECRET_KEY") or (data_dir() / SECRET_KEY_FILE).read_text()
    except OSError:
        return secrets.token_urlsafe(50)


def ensure_secret_key(folder: Path) -> None:
    if not os.environ.get("SECRET_KEY") and not (folder / SECRET_KEY_FILE).exists():
        write_private(folder / SECRET_KEY_FILE, secrets.token_urlsafe(50))


def package_folder(name: str) -> Path:
    """For a dependency that is wanted for the files it ships. Importing it would be slow, or have side effects."""
    spec = find_spec(name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(name)
    return Path(spec.origin).parent


def write_private(file: Path, text: str) -> None:
    """Replace the file in one step, readable by its owner alone."""
    with tempfile.NamedTemporaryFile("w", dir=file.parent, prefix=f".{file.name}", delete=False) as unfinished:
        unfinished.write(text)
        unfinished.flush()
        os.fsync(unfinished.fileno())
    Path(unfinished.name).replace(file)
