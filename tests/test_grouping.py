"""What is particular to grouping. `test_contract.py` holds its methods to brute force."""

import csv
import itertools
import os
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from matplotlib.figure import Figure

import plantopt
from plantopt import Grouping, InputError
from plantopt.cli.main import run as command
from plantopt.exact import grouping as exact
from plantopt.run.context import Run
from tests.support import grouping, sheets
from tests.support.parts import encoding_of
from tests.test_raw_bounds import offer_poor_solution

pytestmark = pytest.mark.xdist_group("grouping")

MATRIX = Path(__file__).parent / "cases/plants/incidence/matrix.csv"
NAMES = {"machines": ["Saw", "Mill", "Drill"], "parts": ["a", "b", "c", "d"]}
SHOP = Grouping(incidence=[[1, 0, 1, 0], [0, 1, 1, 1], [0, 1, 0, 0]], **NAMES)
CHART = [["Saw", "x", None, "X", None], ["Mill", 0, 1, "x", 1], ["Drill", "-", "x", None, None]]
# Its cells hold 5 of the 6 ones, and the void of Drill and d.
PLAN = {"machine_cell": [0, 1, 1], "part_cell": [0, 1, 0, 1]}


def as_csv(rows):
    return "".join(",".join("" if c is None else str(c) for c in row) + "\n" for row in rows)


def test_the_cost_is_one_less_the_efficacy_under_any_labels():
    relabelled = {"machine_cell": {"Drill": 2, "Saw": 7, "Mill": 2}, "part_cell": [7, 2, 7, 2]}
    assert SHOP.evaluate(PLAN).objective == pytest.approx(1 - 5 / 7)
    assert SHOP.solution(relabelled).to_dict() == PLAN


def test_each_rule_is_a_violation_in_words():
    strict = SHOP.replace(cells=2, min_cell_size=2)
    assert strict.evaluate({"machine_cell": [0, 1, 1], "part_cell": [0, 0, 0, 2]}).violations == (
        "the cell of machine Saw has fewer than 2 machines",
        "the cell of machine Mill and Drill has no part",
        "the cell of part d has no machine",
        "the number of cells is 3 but must be 2",
    )
    assert "it takes 4 machines to fill 2 cells" in plantopt.solve(strict).notes[0]


@pytest.mark.parametrize(
    ("incidence", "message"),
    [([[1, 2]], r"\[0\]\[1\] is 2 but must be 0 or 1"), ([[0]], "no 1"), ([["x", "q"]], "'q'")],
)
def test_a_bad_matrix_is_refused(incidence, message):
    with pytest.raises(InputError, match=message):
        Grouping(incidence=incidence)


@pytest.mark.parametrize(
    "corner", ["Machine", "Machine / Part", None, "Department", "Work centre / Part"]
)
def test_a_lone_chart_is_read_from_a_workbook_and_from_csv(corner, tmp_path):
    rows = [[corner, *NAMES["parts"]], *CHART]
    sheets.workbook({"Sheet1": [["Who needs what"], *rows]}).save(tmp_path / "a.xlsx")
    sheets.write_folder(tmp_path / "folder", {"a.csv": as_csv(rows)})
    for path in "a.xlsx", "folder", "folder/a.csv":
        found = plantopt.read(tmp_path / path)
        assert found.to_dict() == SHOP.to_dict()
        is_guessed = any("rows are read" in each for each in found.notes)
        assert is_guessed == (corner not in ("Machine", "Machine / Part"))


@pytest.mark.parametrize("corner", ["Part", "Part no.", "Parts / Machines", "Product"])
def test_a_chart_may_have_the_parts_down_the_side(corner, tmp_path):
    rows = zip([corner, *NAMES["parts"]], *CHART, strict=True)
    (tmp_path / "a.csv").write_text(as_csv(rows))
    assert plantopt.read(tmp_path / "a.csv").to_dict() == SHOP.to_dict()


@pytest.mark.parametrize("least", [1, 2])
def test_a_guess_at_the_rows_is_a_warning_where_it_changes_the_answer(least, tmp_path):
    settings = [["Setting", "Value"], ["min cell size", least]]
    chart = [[None, *NAMES["parts"]], *CHART]
    sheets.workbook({"Sheet1": chart, "settings": settings}).save(tmp_path / "a.xlsx")
    found = plantopt.read(tmp_path / "a.xlsx")
    assert "rows are read as machines" in found.notes[0] and len(found.warnings) == (least > 1)


def test_a_data_frame_may_hold_marks_blanks_or_truth_values():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(CHART, columns=["Machine", *NAMES["parts"]]).set_index("Machine")
    for given in frame, frame.isin(["x", "X", 1]):
        assert Grouping(incidence=given).to_dict() == SHOP.to_dict()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", ",A,B\nA,0,1\nB,1,0\n", "is one table"),
        ("flow.csv", ",A,B\nC,0,1\nD,1,0\n", "is one table"),
        ("a.csv", "Machine,A,B\nSaw,4,1\nMill,7,3\n", "is one table"),
        ("a.csv", "Machine,A,B,C\nSaw,1,1,0\nMill,0,2,1\n", "C3.* 2 but must be 0 or 1"),
        ("a.txt", "2 3\n1 1\n2 2 4\n", "line 3: a part is 4"),
        ("a.txt", "3 3\n1 1 2\n2 2\n", "line 1: there are 3 machines, but 2 lines"),
        ("a.txt", "3 3\n1 1 2\n2 2\n2 3\n", "line 4: machine 2 has a line already"),
    ],
)
def test_other_tables_and_faults_are_refused(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        plantopt.read(tmp_path / name)


def test_the_public_text_format(tmp_path):
    (tmp_path / "a.txt").write_text("# m = 3 p = 4\n\n3 4\n1 1 3 \n2\t2 3 4\n3 2")
    assert (plantopt.read(tmp_path / "a.txt").incidence == SHOP.incidence).all()


def test_a_typed_plan_may_name_its_cells(tmp_path):
    plan = "Machine,Part,Cell\nSaw,,East\nMill,,West\nDrill,,west\n,a,East\n,c,East\n,b,West\n,d,"
    (tmp_path / "plan.csv").write_text(plan + "West\n")
    assert plantopt.check(SHOP, tmp_path / "plan.csv").objective == pytest.approx(2 / 7)
    (tmp_path / "plan.csv").write_text(plan + "\n")
    with pytest.raises(InputError, match="C8: the cell is missing"):
        plantopt.check(SHOP, tmp_path / "plan.csv")


def test_people_are_shown_the_efficacy(capsys):
    assert command(["solve", str(MATRIX)]) == 0
    assert "Optimal: cost 0.25 (efficacy 0.75)." in capsys.readouterr().out
    charged = SHOP.with_rules(plantopt.Rule("fee", cost=lambda *_: 0.5))
    page = plantopt.solve(charged, lambda *_, **__: PLAN)._repr_html_()
    assert "efficacy is 71.43%" in page and "(efficacy" not in page


def test_the_tables_and_the_picture_show_families_and_exceptions():
    tables = plantopt.solve(SHOP, lambda *_, **__: PLAN).tables()
    assert [(row["Parts"], row["Voids"]) for row in tables["Families"]] == [
        ("a and c", 0),
        ("b and d", 1),
    ]
    assert tables["Exceptional parts"] == [{"Part": "c", "Own cell": 1, "Also needs": "Mill"}]
    axes = Figure().subplots()
    plantopt.plots.families(axes, SHOP, PLAN)
    assert [each.get_text() for each in axes.get_xticklabels()] == ["a", "c", "b", "d"]


@pytest.mark.parametrize("keys", [{}, {"cells": 2}, {"min_cell_size": 2}])
def test_mutation_reaches_every_feasible_grouping_and_nothing_else(keys):
    instance = Grouping(incidence=np.eye(4, 3), **keys)
    plans = (plantopt.GroupingSolution(*each) for each in grouping.groupings(4, 3))
    expected = {str(instance.solution(each)) for each in plans if instance.evaluate(each).feasible}
    encoding, seen = encoding_of(instance), set()
    rows = encoding.random(1).repeat(500, axis=0)
    for _ in range(200):
        encoding.mutate(rows)
        seen.update(map(tuple, rows.tolist()))
    assert {str(instance.solution(encoding.solution(np.array(each)))) for each in seen} == expected


@pytest.mark.parametrize("seed", range(20))
def test_the_pricing_finds_the_best_cell_under_any_multipliers(seed):
    rng, least = np.random.default_rng(seed), 1 + seed % 3
    weights = np.where(rng.random((7, 6)) < 0.4, 1, -0.6)
    multipliers = rng.normal(0.4, 0.8, 14)
    pricing = exact._pricing(weights, multipliers)
    for first in reversed(range(7)):
        expected = 0
        for size in range(least - 1, 7):
            for others in itertools.combinations(range(first + 1, 7), size):
                gains = weights[[first, *others]].sum(axis=0) - multipliers[7:-1]
                paid = multipliers[[first, *others, -1]].sum()
                expected = max(expected, (gains[gains > 0].sum() or gains.max()) - paid)
        found = exact._best_cell(pricing, first, least, np.zeros(13, bool))
        assert found == pytest.approx(expected)


def test_branch_and_price_finds_the_optimum_from_a_poor_solution_and_no_raw_bound_passes_it():
    for seed in range(60):
        instance, bounds = grouping.tiny(seed), []
        if (optimum := grouping.optimum(instance)) is not None:
            run = Run(instance)
            run.offer_bound = bounds.append
            offer_poor_solution(run)
            exact.branch_and_price(run)
            assert run.proven and run.objective == pytest.approx(optimum)
            assert max(bounds, default=0) <= optimum + 1e-12


def test_pricing_that_is_cut_short_claims_nothing(monkeypatch):
    monkeypatch.setattr(exact, "_best_cell", lambda *_: np.inf)
    result = plantopt.bound(plantopt.read(MATRIX))
    assert result.status == "feasible" and not result.bound


def test_the_model_proves_a_small_cost():
    incidence = np.kron(np.eye(2), np.ones((3, 8)))
    incidence[0, 0] = 0
    result = plantopt.solve(Grouping(incidence=incidence), "milp")
    assert (result.status, result.objective) == ("optimal", pytest.approx(1 / 48))


def test_a_constraint_may_ask_for_a_lower_efficacy():
    model = plantopt.Model(SHOP)
    model.pyomo.poor = pyo.Constraint(expr=model.pyomo.efficacy <= 0.6)
    every = (grouping.efficacy(SHOP.incidence.tolist(), *each) for each in grouping.groupings(3, 4))
    assert model.solve().objective == pytest.approx(1 - max(each for each in every if each <= 0.6))


@pytest.mark.skipif("PLANTOPT_DATA" not in os.environ, reason="needs the public data")
def test_published_optima_are_proven():
    folder = Path(os.environ["PLANTOPT_DATA"], "grouping")
    for name, value in list(csv.reader((folder / "values.csv").read_text().splitlines()))[1:15]:
        result = plantopt.solve(plantopt.read(folder / f"{name}.json"), time_limit=120, workers=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(float(value)))
