from types import SimpleNamespace

import pytest

from procurement.casefile import load_case
from procurement.cli.main import main
from tests.support.hospital import TODAY


@pytest.fixture
def prepare(tmp_path, capsys):
    """Runs `wardplan prepare` on files that are given by name. The result's case is None if they were refused."""

    def run(files, *options):
        for name, data in files.items():
            (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        folder = tmp_path / "case"
        paths = [str(tmp_path / name) for name in files]
        status = main(["prepare", *paths, "--output", str(folder), "--today", str(TODAY), *options])
        said = capsys.readouterr().err
        return SimpleNamespace(case=load_case(folder) if status == 0 else None, said=said, folder=folder)

    return run
