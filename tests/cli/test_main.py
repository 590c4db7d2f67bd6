"""Exit statuses: only "no solution" is 1, and SIGTERM acts as Ctrl-C in every command."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from plantopt import api
from plantopt.reports import plan_files
from plantopt.run import execute
from plantopt.studies.running.journal import Journal

EXAMPLE = "examples/layout.json"


@pytest.mark.parametrize("error", [KeyError("x"), EOFError("cut"), OSError(5, "I/O error")])
def test_an_internal_failure_gets_one_line_and_status_3(command, monkeypatch, error):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(api, "solve", fail)
    monkeypatch.delenv("PLANTOPT_TRACEBACK", raising=False)
    status, output, errors = command(f"solve {EXAMPLE}")
    assert (status, output) == (3, "")
    assert f"failed with {type(error).__name__}" in errors
    assert "Traceback" not in errors
    monkeypatch.setenv("PLANTOPT_TRACEBACK", "1")
    assert "Traceback" in command(f"solve {EXAMPLE}")[2]


@pytest.mark.skipif(sys.platform == "win32", reason="a closed pipe gives another error there")
def test_a_closed_output_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "plantopt", "--version"]
    ended = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ended.returncode, ended.stderr) == (141, b"")


@pytest.mark.parametrize("line", [f"bound {EXAMPLE}", f"check {EXAMPLE} plan.json --time-limit 60"])
def test_sigterm_prints_what_was_found(command, monkeypatch, line):
    staying = json.loads(Path(EXAMPLE).read_text())["initial_layout"]
    Path("plan.json").write_text(json.dumps({"locations": [staying] * 4}))
    monkeypatch.setattr(
        execute, "_wait_for_deadline", lambda *_: signal.raise_signal(signal.SIGTERM)
    )
    before = signal.getsignal(signal.SIGTERM)
    status, output, _ = command(f"{line} --json")
    assert (status, json.loads(output)["problem"]) == (143, "layout")
    assert signal.getsignal(signal.SIGTERM) == before


def test_sigterm_waits_for_the_output_to_be_written(command, monkeypatch):
    write = plan_files.write

    def terminated(*arguments):
        signal.raise_signal(signal.SIGTERM)
        write(*arguments)

    monkeypatch.setattr(plan_files, "write", terminated)
    assert command(f"solve {EXAMPLE} --method search --iterations 1 --output a.csv")[0] == 143
    assert Path("a.csv").exists()


def test_sigterm_keeps_the_finished_runs_of_a_tuning(command, monkeypatch):
    add = Journal.add

    def terminated(*arguments):
        add(*arguments)
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr(Journal, "add", terminated)
    method = "--method examples/my_heuristic.py:descend --levels tries=1,2"
    assert command(f"tune {EXAMPLE} {method} --parallel 1 --out tuned")[0] == 143
    assert Path("tuned/runs.jsonl").read_text().count("\n") == 1
