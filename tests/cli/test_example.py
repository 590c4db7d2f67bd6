from pathlib import Path

import plantopt
from plantopt.cli.instances import EXAMPLES
from plantopt.cli.main import run
from plantopt.problems import PROBLEMS

FOLDER = Path(__file__).parents[2] / "examples"


def test_every_problem_has_a_workbook_that_equals_the_one_in_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problems = set()
    for name, summary in EXAMPLES.items():
        assert run(["example", name]) == 0
        assert Path(f"{name}.xlsx").read_bytes() == (FOLDER / f"{name}.xlsx").read_bytes()
        instance = plantopt.read(f"{name}.xlsx")
        assert summary.startswith(f"{instance.problem}:") and not instance.warnings
        problems.add(instance.problem)
    assert problems == set(PROBLEMS)


def test_an_edited_workbook_is_never_replaced(tmp_path, capsys):
    mine = tmp_path / "week.xlsx"
    mine.write_text("my orders")
    assert run(["example", "week", "--output", str(mine)]) == 2
    assert "exists already" in capsys.readouterr().err
    assert mine.read_text() == "my orders"


def test_the_names_are_listed_and_a_misspelt_one_is_corrected(capsys):
    assert run(["example"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(EXAMPLES)
    assert run(["example", "warehouse"]) == 2
    assert "did you mean 'warehouses'" in capsys.readouterr().err
