import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import plantopt
from plantopt.problems import PROBLEMS

pytestmark = pytest.mark.xdist_group("layout")
EXAMPLE = "examples/layout.json"


def test_the_summary_shows_the_floor_the_costs_and_the_verdict(command):
    status, output, _ = command(f"solve {EXAMPLE}")
    assert status == 0
    assert all(word in output for word in ("Period Q4", "│ Receiving", "Handling", "Optimal: cost"))


def test_a_saved_result_is_the_printed_one_and_passes_check(command):
    status, output, _ = command(f"solve {EXAMPLE} --json --output result.json")
    result = json.loads(output)
    assert (status, result) == (0, json.loads(Path("result.json").read_text()))
    assert (result["format"], result["status"], result["gap"]) == (1, "optimal", 0)
    status, output, _ = command(f"check {EXAMPLE} result.json --json")
    assert (status, json.loads(output)["objective"]) == (0, result["objective"])


def test_check_gives_the_gap_of_a_bare_solution(command):
    staying = json.loads(Path(EXAMPLE).read_text())["initial_layout"]
    Path("plan.json").write_text(json.dumps({"locations": [staying] * 4}))
    status, output, _ = command(f"check {EXAMPLE} plan.json --time-limit 60")
    assert (status, "The optimum is" in output) == (0, True)


def test_an_infeasible_solution_fails_check_and_is_explained_as_a_start(command):
    Path("plan.json").write_text(json.dumps({"locations": [[0] * 8] * 4}))
    status, output, _ = command(f"check {EXAMPLE} plan.json")
    assert (status, "location A1 holds more than one department" in output) == (1, True)
    status, _, errors = command(f"solve {EXAMPLE} --start plan.json --json")
    assert (status, "The start is infeasible" in errors) == (0, True)


def test_an_infeasible_instance_ends_with_status_1(command):
    layout = plantopt.Layout(flow=[[0]], grid=[1, 1], forbidden=[[0, 0]])
    plantopt.write(layout, "none.json")
    status, output, _ = command("solve none.json")
    assert (status, "No solution exists" in output) == (1, True)


@pytest.mark.parametrize(("currency", "cost"), [("EUR", "1,040.38"), (None, "1,040.376")])
def test_money_is_written_as_on_a_page_and_a_bare_cost_in_full(command, currency, cost):
    plantopt.write(plantopt.PMedian(service_cost=[[1040.376]], currency=currency), "a.json")
    for line in ("solve a.json --method milp --output b.json", "check a.json b.json"):
        assert set(re.findall(r"1,040\.\d+", command(line)[1])) == {cost}


def test_names_are_shown_as_they_are(command):
    names = ["[bold]x[/]", ":smile:", "\x1b[2J"]
    plantopt.write(plantopt.Layout(flow=[[1] * 3] * 3, grid=[1, 3], departments=names), "a.json")
    output = command("solve a.json")[1]
    assert all(name in output for name in ("[bold]x[/]", ":smile:", r"\x1b[2J"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.json", "missing.json: cannot be read"),
        (f"solve {EXAMPLE} --method serch", "did you mean 'search'?"),
        (f"solve {EXAMPLE} --method neh", "is for flowshop, not for layout"),
        (f"solve {EXAMPLE} --method milp --set formulaton=strong", "did you mean 'formulation'?"),
        (f"solve {EXAMPLE} --set nonsense", "takes KEY=VALUE"),
        (f"solve {EXAMPLE} --time-limit nan", "must be above 0"),
        (f"solve {EXAMPLE} --workers 0", "workers is 0"),
        (f"solve {EXAMPLE} --output no/result.json", "does not exist"),
        (f"solve {EXAMPLE} --output {EXAMPLE}", "is an input"),
        (f"check {EXAMPLE} {EXAMPLE}", "unknown key"),
        ("generate layout --set departments=0", "departments is '0' but must be at least 1"),
        ("generate lay", "did you mean 'layout'?"),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(command, line, message):
    status, output, errors = command(line)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


@pytest.mark.parametrize("problem", PROBLEMS)
def test_generate_prints_what_it_would_save(command, problem):
    printed = json.loads(command(f"generate {problem} --seed 3")[1])
    assert command(f"generate {problem} --seed 3 --output a.json")[0] == 0
    assert plantopt.read("a.json").to_dict() == printed


def test_methods_lists_every_row_with_its_parameters(command):
    listing = json.loads(command("methods --json")[1])
    for problem in PROBLEMS:
        assert list(listing[problem]["methods"]) == [
            each.name for each in PROBLEMS[problem].methods
        ]
    assert "rescore=true" in command("methods location")[1]


def test_help_imports_no_numerical_library():
    script = "import sys, plantopt.cli.main; print({'numpy', 'numba', 'pyomo'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize(
    ("method", "ending"),
    [
        ("search", signal.SIGINT),
        ("search", signal.SIGTERM),
        ("milp --set formulation=compact", signal.SIGINT),
        ("milp --set formulation=compact --solver scip", signal.SIGINT),
    ],
)
def test_a_signal_saves_the_best_that_the_terminal_showed(tmp_path, method, ending):
    if "scip" in method:
        pytest.importorskip("pyscipopt")
    plantopt.write(plantopt.generate("layout", departments=10), tmp_path / "a.json")
    terminal, screen = os.openpty()
    line = f"-m plantopt solve a.json --time-limit 300 --output out.json --method {method}"
    with subprocess.Popen(
        [sys.executable, *line.split()],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=screen,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(screen)
        shown = b""
        while b"cost " not in shown:
            shown += os.read(terminal, 1000)
        process.send_signal(ending)
    os.close(terminal)
    result = json.loads((tmp_path / "out.json").read_text())
    assert (process.returncode, result["stopped_by"]) == (128 + ending, "interrupt")
    assert result["status"] == "feasible"
