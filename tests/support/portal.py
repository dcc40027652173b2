"""Run the real `wardplan` command."""

import os
import re
import subprocess
import sys
import urllib.error
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

from tests.support.runs import eventually

WARDPLAN = [sys.executable, "-m", "procurement.cli"]
OWN_VARIABLES = ("DATABASE_URL", "REDIS_URL", "WARDPLAN_DATA_DIR", "DJANGO_SETTINGS_MODULE", "EMAIL_HOST", "PUBLIC_URL")


def clean_environment(**variables):
    return {name: value for name, value in os.environ.items() if name not in OWN_VARIABLES} | variables


def wardplan(*arguments, command=WARDPLAN, cwd=None, **variables):
    line = [*command, *map(str, arguments)]
    return subprocess.run(
        line, capture_output=True, text=True, timeout=120, cwd=cwd, env=clean_environment(**variables)
    )


@dataclass
class Portal:
    process: psutil.Popen
    folder: Path
    url: str
    passwords: dict

    def status_of(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(self.url + path, timeout=30) as response:
                return response.status
        except urllib.error.HTTPError as error:
            return error.code


@contextmanager
def serving(folder, *arguments, command=WARDPLAN, **variables):
    log = folder.with_suffix(".log")
    with log.open("w") as output:
        line = [*command, "serve", "--port=0", f"--data-dir={folder}", *arguments]
        environment = clean_environment(**variables)
        process = psutil.Popen(line, stdout=output, stderr=output, cwd=folder.parent, env=environment)
    try:
        eventually(lambda: "Ctrl-C" in log.read_text() or process.poll() is not None)
        text = log.read_text()
        assert process.poll() is None, text
        yield Portal(
            process, folder, re.search(r"running at (\S+)", text)[1], dict(re.findall(r"^  (\w+) +(.+)$", text, re.M))
        )
    finally:
        if process.poll() is None:
            process.terminate()
        process.wait(60)
