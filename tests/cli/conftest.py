import shutil
from pathlib import Path

import pytest

from plantopt.cli.main import run

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line beside a copy of the examples; gives the status, output and errors."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def call(line):
        status = run(line.split())
        return (status, *capsys.readouterr())

    return call
