"""A terminal that is closed stops a command as SIGTERM does, and the best plan is saved."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import plantopt
from plantopt.reports import plan_files
from plantopt.run import execute

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGHUP")

SOLVE = "solve examples/layout.json --method search --iterations 1"


@pytest.fixture(autouse=True)
def default_hangup():
    """The tests themselves may run under nohup."""
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGHUP, before)


def test_closing_the_terminal_saves_the_best_plan(tmp_path):
    plantopt.write(plantopt.generate("layout", departments=10), tmp_path / "a.json")
    terminal, screen = os.openpty()
    line = "-m plantopt solve a.json --method search --time-limit 100 --output out.json"
    with subprocess.Popen(
        [sys.executable, *line.split()],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: os.login_tty(screen),
    ) as process:
        os.close(screen)
        shown = b""
        while b"cost " not in shown:
            shown += os.read(terminal, 1000)
        os.close(terminal)
    result = json.loads((tmp_path / "out.json").read_text())
    assert process.returncode == 129
    assert (result["status"], result["stopped_by"]) == ("feasible", "interrupt")


def test_further_hangups_do_not_stop_the_writing(command, monkeypatch):
    write = plan_files.write

    def hung_up(*arguments):
        signal.raise_signal(signal.SIGHUP)
        signal.raise_signal(signal.SIGHUP)
        write(*arguments)

    monkeypatch.setattr(plan_files, "write", hung_up)
    assert command(f"{SOLVE} --output a.csv")[0] == 129
    assert Path("a.csv").exists()
    assert signal.getsignal(signal.SIGHUP) == signal.SIG_DFL


def test_under_nohup_the_run_goes_on(command, monkeypatch):
    wait = execute._wait_for_deadline

    def hung_up(*arguments):
        signal.raise_signal(signal.SIGHUP)
        wait(*arguments)

    monkeypatch.setattr(execute, "_wait_for_deadline", hung_up)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    status, output, _ = command(f"{SOLVE} --json")
    assert (status, json.loads(output)["status"]) == (0, "feasible")
