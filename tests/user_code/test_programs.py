"""Whatever a user's program does, its best solution counts and the user is told the rest."""

import dataclasses
import json
import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

import plantopt
from plantopt.studies.method_specs import specs_of
from plantopt.user_code import commands, programs
from plantopt.user_code.specs import spec_of
from tests.support.studies import has_ended, wait_for

PYTHON = shlex.quote(sys.executable)
PLANS = [[0, 1, 2, 3], [0, 1, 3, 2], [0, 3, 2, 1]]
PRELUDE = """
import json, os, subprocess, sys, time
def say(plan): print(json.dumps({"locations": [plan] * 2}), flush=True)
"""


@pytest.fixture
def layout():
    return plantopt.generate("layout", departments=4, periods=2)


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(body, arguments="", name="mine.py"):
        Path(name).write_text(PRELUDE + body)
        return f"exec:{PYTHON} -S {name} {arguments}".strip()

    return write


def cost(layout, plan):
    return layout.evaluate({"locations": [plan] * 2}).objective


def test_each_improvement_is_traced_and_the_best_counts(layout, program):
    plans = sorted(PLANS, key=lambda plan: -cost(layout, plan))
    method = program(f"print('starting')\nfor plan in {[*plans, plans[0]]}: say(plan)")
    result = plantopt.solve(layout, method)
    assert [point.objective for point in result.trace] == [cost(layout, each) for each in plans]
    assert (result.stopped_by, result.notes) == ("completed", ())


def test_placeholders_are_filled_in_after_splitting(layout, program):
    body = "json.dump([json.load(open(sys.argv[1])), *sys.argv[2:]], open('seen', 'w'))"
    method = program(body, "{instance} {seed} -t={time_limit} {text} {{seed}} 'a  b' $HOME")
    plantopt.solve(layout, method, seed=7, parameters={"text": "x; y {seed}"})
    seen = json.loads(Path("seen").read_text())
    assert seen == [layout.to_dict(), "7", "-t=10", "x; y {seed}", "{seed}", "a  b", "$HOME"]


@pytest.mark.parametrize(
    ("body", "note"),
    [
        ("sys.exit('out of range')", "ended with status 1: out of range"),
        ("pass", "without printing anything"),
        ("os.write(1, b'\\xff\\x00 cost 3')", "1 line without a JSON object"),
        ("print('{\"locations\": [1,')", "not valid JSON"),
        ("say([0] * 4); say([1] * 4)", r"infeasible: .* \(the first of 2\)"),
        ("time.sleep(100)", "stopped at the time limit without a solution"),
        ("while True: print('x'); print('y', file=sys.stderr)", "lines without a JSON object"),
        ("while True: os.write(1, b'x' * 9999)", "without a JSON object"),
    ],
)
def test_a_failure_is_a_note(layout, program, monkeypatch, body, note):
    monkeypatch.setattr(programs, "LONGEST_LINE", 10**5)
    limit = 1 if re.match("while|time", body) else None
    result = plantopt.solve(layout, program(body), time_limit=limit)
    assert result.status == "unknown"
    assert re.search(note, " ".join(result.notes))


def test_a_program_that_is_stopped_keeps_its_solution_and_loses_its_children(layout, program):
    body = "child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(100)'])\n"
    body += f"open('pid', 'w').write(str(child.pid)); say({PLANS[0]}); time.sleep(100)"
    result = plantopt.solve(layout, program(body), progress=lambda point: True)
    assert (result.objective, result.stopped_by) == (cost(layout, PLANS[0]), "callback")
    wait_for(lambda: has_ended(int(Path("pid").read_text())), seconds=10)


@pytest.mark.parametrize(
    ("method", "parameters", "cause"),
    [
        ("exec:", {}, "exec:COMMAND"),
        ("exec:./absent", {}, "there is no program ./absent"),
        ("exec:a 'b", {}, "quote"),
        (f"exec:{PYTHON} {{depth}}", {}, "{depth} has no value"),
        (f"exec:{PYTHON}", {"depth": 1}, "no placeholder for the parameter 'depth'"),
    ],
)
def test_a_command_that_cannot_run_is_bad_input(layout, method, parameters, cause):
    with pytest.raises(plantopt.InputError, match=cause):
        plantopt.solve(layout, method, parameters=parameters)


def test_commas_and_endings_within_commands():
    wanted = ["sa", "exec:p -w 1,2 {a},{b} x.json", "exec:p 'ga,sa' -o a=1,b=2", "ga", "exec:p {n}"]
    specs = specs_of(",".join(wanted[:-1]) + ",mine=exec:p {n}(n=3,m=4)")
    assert [each.name for each in specs] == wanted
    assert (specs[-1].label, specs[-1].parameters) == ("mine", {"n": 3, "m": 4})


def test_windows_paths(monkeypatch):
    monkeypatch.setattr(commands, "BACKSLASH_ESCAPES", False)
    spec, _ = specs_of(r'exec:"C:\Program Files (x86)\mine.exe" D:\data\a.txt,sa')
    assert spec.code.words == (r"C:\Program Files (x86)\mine.exe", r"D:\data\a.txt")


def test_a_study_reruns_a_program_only_when_its_file_has_changed(layout, program, monkeypatch):
    monkeypatch.setattr("plantopt.studies.output.page.comparison_plots", lambda *_: [])
    for plan in (PLANS[0], PLANS[0], PLANS[1]):
        method = program(f"open('calls', 'a').write('.'); say({plan}); time.sleep(100)")
        limits = {"runs": 1, "timeout": 2, "reference_time": 0}
        (run,) = plantopt.compare(layout, method, out="out", **limits).runs
        assert (run.method, run.failure, run.result.objective) == ("mine", None, cost(layout, plan))
    assert Path("calls").read_text() == ".."


@pytest.mark.parametrize(
    ("command", "called", "helper"),
    [
        ("java Main {instance}", "Main.class", "Main$Move.class"),
        ("java -cp build demo.Main {instance}", "build/demo/Main.class", "build/demo/Tabu.class"),
        ("matlab -batch \"mine('{instance}', {seed})\"", "mine.m", "swap.m"),
    ],
)
def test_code_that_is_called_by_name_counts_as_named(program, command, called, helper):
    Path(called).parent.mkdir(parents=True, exist_ok=True)
    digests = []
    for changed in (called, helper, "notes.txt"):
        Path(changed).write_text(changed)
        (spec,) = specs_of(f"exec:{command}")
        digests.append(spec.code.digest)
    assert digests[0] != digests[1] == digests[2]
    assert (spec.label, set(spec.code.files)) == (command.split()[0], {called, helper})


def test_a_worker_without_the_files_says_so(layout, program, tmp_path):
    spec = spec_of(program(f"say({PLANS[0]})"))
    (tmp_path / "worker").mkdir()
    code = dataclasses.replace(spec.code, host="another", folder=str(tmp_path / "worker"))
    with pytest.raises(plantopt.InputError, match=r"no identical copy of mine\.py"):
        plantopt.compare(layout, dataclasses.replace(spec, code=code), reference_time=0)
    shutil.copy("mine.py", "worker")
    code.check({})


def test_a_command_in_a_result_or_a_plan_is_never_run(layout, program):
    method = program("open('ran', 'w')")
    result = plantopt.solve(layout, lambda *_, **__: {"locations": [PLANS[0]] * 2})
    Path("result.json").write_text(json.dumps({**result.to_dict(), "method": method}))
    assert plantopt.check(layout, "result.json").objective == result.objective
    plantopt.solve(layout, lambda *_, **__: "result.json", start="result.json")
    assert not Path("ran").exists()
