"""Whatever a user's function does, the study records it and goes on."""

import os
import subprocess
import sys

import pytest

import plantopt
from plantopt.run import child
from plantopt.run.parallel import available_cores
from plantopt.studies.running import local
from tests.support.studies import calls, has_ended, wait_for

UNRULY = """
import subprocess, threading

def raises(layout, **_): return 1 / 0
def exits(layout, **_): sys.exit(3)
def reads(layout, **_): input()
def nothing(layout, **_): return None
def stacks(layout, **_): return {"locations": [[0] * 4] * 2}

def dies(layout, **_):
    print("last words")
    os._exit(7)

def hangs(layout, log, **_):
    child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"])
    open(log, "w").write(f"0 {child.pid}")
    while True:
        time.sleep(1)

def chatters(layout, seed, **_):
    print("x" * 3_000_000)
    os.write(1, b"\\x80\\xff the end")
    return plan(layout, seed)

def cheats(layout, seed, **_):
    vars(layout)["flow"] = layout.flow * 0
    return {"objective": 0, "status": "optimal", "solution": plan(layout, seed)}

def lingers(layout, seed, **_):
    threading.Thread(target=time.sleep, args=(100,)).start()
    return plan(layout, seed)

def is_alone(layout, seed, **_):
    assert threading.active_count() == 2  # with the one that listens to the study
    return plan(layout, seed)

def overruns(layout, seed, time_limit):
    time.sleep(time_limit + 0.2)
    return plan(layout, seed)

def compiles(layout, seed, **_):
    from numba.core import event
    with event.trigger_event("numba:compile"):
        time.sleep(1.3)
    return plan(layout, seed)
"""


def test_failures_are_recorded_and_the_study_goes_on(layout, functions, tmp_path, journal, no_page):
    failures = {"raises": "exception", "exits": "exception", "reads": "exception"}
    failures |= {"nothing": "malformed", "stacks": "infeasible", "dies": "crash", "hangs": "hang"}
    sound = ["chatters", "cheats", "lingers", "is_alone", "overruns", "compiles", "shuffled"]
    path, log, out = functions(UNRULY), tmp_path / "log", tmp_path / "out"
    methods = {name: f"{path}:{name}" for name in [*failures, *sound]}
    methods["hangs"] = (methods["hangs"], {"log": str(log)})
    limits = {"time_limit": 0.2, "timeout": 1.2, "reference_time": 0}
    found = plantopt.compare(layout, methods, runs=1, parallel=1, out=out, **limits)

    runs = {trial.method: trial for trial in found.runs}
    assert {name: trial.failure for name, trial in runs.items() if trial.failure} == failures
    assert "ZeroDivisionError: division by zero (mine.py, line" in runs["raises"].message
    assert "status 7" in runs["dies"].message
    assert "last words" in runs["dies"].output
    assert "(mine.py, line" in runs["hangs"].message
    wait_for(lambda: has_ended(calls(log)[0][1]))
    cost = layout.evaluate(runs["shuffled"].result.solution).objective
    assert {(runs[n].result.objective, runs[n].result.status) for n in sound} == {
        (cost, "feasible")
    }
    assert runs["chatters"].output.endswith("the end")
    assert len(runs["chatters"].output) <= local.OUTPUT_BYTES
    assert runs["compiles"].result.details["compile_seconds"] >= 1.3
    assert runs["overruns"].late
    assert any(each.startswith("overruns: 1 of 1 runs were late") for each in found.warnings)
    assert [line["failure"] for line in journal(out)] == [each.failure for each in found.runs]
    assert "ZeroDivisionError" in (out / "report.html").read_text()


def test_without_process_groups_a_timeout_keeps_the_solution_and_kills_every_process(
    functions, tmp_path, monkeypatch
):
    monkeypatch.setattr(child, "PROCESS_GROUPS", False)
    layout, log = plantopt.generate("layout", departments=8), tmp_path / "log"
    methods = ["search", (f"{functions(UNRULY)}:hangs", {"log": str(log)})]
    limits = {"iterations": 10**12, "timeout": 1, "reference_time": 0}
    built_in, own = plantopt.compare(layout, methods, runs=1, parallel=1, **limits).runs
    assert (built_in.result.status, built_in.result.stopped_by) == ("feasible", "time_limit")
    assert own.failure == "hang"
    wait_for(lambda: has_ended(calls(log)[0][1]), seconds=10)


def test_functions_travel_with_their_own_modules(layout, functions, tmp_path, monkeypatch):
    body = "import helper\ndef f(layout, **_): return plan(layout, helper.SEED)"
    for folder, seed in (("a", 1), ("b", 2), ("package", 3)):
        functions(body.replace("import", "from . import") if seed == 3 else body, f"{folder}/m.py")
        (tmp_path / folder / "helper.py").write_text(f"SEED = {seed}")
    monkeypatch.chdir(tmp_path)
    locations = [[3, 2, 1, 0]] * 2
    methods = ["a/m.py:f", "b/m.py:f", "package.m:f", lambda _, **__: {"locations": locations}]
    methods += [("a/m.py:shuffled", {"shift": shift}) for shift in (1, 2, 3)]

    def edit(*_):
        (tmp_path / "b" / "helper.py").write_text("raise SystemExit")

    found = plantopt.compare(layout, methods, runs=1, parallel=1, reference_time=0, progress=edit)
    plans = [trial.result.solution.to_dict()["locations"] for trial in found.runs]
    assert plans[:3] == plans[4:]
    assert plans[0] != plans[1] != plans[2]
    assert plans[3] == locations
    assert [trial.method for trial in found.runs[:4]] == [*methods[:3], "lambda"]


@pytest.mark.parametrize(
    ("more", "name", "cause"),
    [
        ("", "shufled", "did you mean 'shuffled'"),
        ("", "plan", r"cannot be called as function\(instance, seed=..., time_limit=...\)"),
        ("def broken(:", "plan", r"SyntaxError: .*mine.py, line"),
        ("import plantopt; plantopt.compare([], [])", "plan", "__main__"),
    ],
)
def test_a_function_that_cannot_be_used_is_bad_input(layout, functions, more, name, cause):
    with pytest.raises(plantopt.InputError, match=f"mine.py:{name}: .*{cause}"):
        plantopt.compare(layout, f"{functions(more)}:{name}")


def test_a_script_needs_no_main_guard(functions, tmp_path):
    script = functions(
        """
        import plantopt
        layout = plantopt.generate("layout")
        found = plantopt.compare(layout, shuffled, runs=1, reference_time=0)
        print(found.runs[0].result.objective == layout.evaluate(plan(layout, 0)).objective)
        """
    )
    assert subprocess.check_output([sys.executable, script], text=True) == "True\n"


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="needs CPU affinity")
@pytest.mark.skipif(available_cores() < 2, reason="needs two cores")
def test_parallel_runs_have_cores_of_their_own(layout, functions):
    path = functions("def f(*_, **__): time.sleep(0.3); print(*os.sched_getaffinity(0))")
    found = plantopt.compare(layout, f"{path}:f", runs=2, parallel=2, reference_time=0)
    first, second = (set(trial.output.split()) for trial in found.runs)
    assert first
    assert first.isdisjoint(second)
