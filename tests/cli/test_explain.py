"""`explain` shows how a file was understood."""

import json

import pytest

import plantopt
from plantopt.problems import PROBLEMS, problem_of
from tests.support.sheets import tiny, write_folder

SHOP = {
    "jobs": "Week 12\njob,due_h,Customer,Crew\nA,2,Borg,3\nB,5,Ek,4\n",
    "machines": "stage,machine\n1,Saw\n2,Oven\n",
    "processing": "job (min),Saw,Oven\nA,90,6\nB,30,60\n",
    "settings": "earliness weight,0",
}


def test_each_column_with_its_meaning_and_unit(command, tmp_path):
    write_folder(tmp_path / "shop", SHOP)
    status, output, errors = command("explain shop --json")
    found = json.loads(output)
    assert (status, errors, found["problem"], len(found["warnings"])) == (0, "", "flowshop", 1)
    assert [tuple(each.values())[1:] for each in found["columns"] if "jobs" in each["sheet"]] == [
        ("row 1", "Week 12", "a title", ""),
        ("A", "job", "job", ""),
        ("B", "due_h", "due", "h (× 60)"),
        ("C", "Customer", "only describes", ""),
        ("D", "Crew", "not used", ""),
    ]
    _, output, _ = command("explain shop")
    assert "A needs 90 min on Saw, then 6 min on Oven." in output and "due at 120 min" in output
    assert "not used" in output and "\nWarning: jobs.csv: the column 'Crew'" in output


def test_a_refusal_keeps_the_lines_of_its_rows(command, tmp_path):
    write_folder(tmp_path / "shop", SHOP | {"jobs": "WO,due\nA,2\nB,5"})
    status, _, errors = command("explain shop")
    assert status == 2 and errors.endswith("\n    Sheet,Heading,Meaning\n    jobs,WO,job\n")


@pytest.mark.parametrize(
    ("file", "sentence"),
    [
        ("hall.xlsx", "31,680 EUR: 11,000 × 24 m × 0.12 EUR"),
        ("shop.xlsx", "12,000 units of Casing, at 6 a trip, make 2,000"),
        ("cells.xlsx", "450 h on Lathe, at 0.5 h each, and costs 2,700"),
        ("p-median.json", "costs 2,160: a demand of 120 × 18"),
        ("location.xlsx", "Serving Brewery from there costs 240"),
        ("grouping.xlsx", "Shaft needs Cylindrical grinder, Lathe and Saw"),
    ],
)
def test_an_item_is_worked_through(file, sentence, command):
    status, output, _ = command(f"explain examples/{file}")
    assert status == 0 and sentence in output


@pytest.mark.parametrize("problem", [name for name, each in PROBLEMS.items() if each.sheets])
def test_any_instance_has_an_example_and_is_written_without_warnings(problem, tmp_path):
    for seed in range(12):
        plantopt.write(instance := tiny(problem, seed), tmp_path / str(seed))
        assert problem_of(instance).report.example(instance)
        assert plantopt.read(tmp_path / str(seed)).warnings == instance.warnings
