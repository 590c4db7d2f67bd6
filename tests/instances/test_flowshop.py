"""Flow-shop data, the evaluator, the generator, the readers and the summary."""

import numpy as np
import pytest

import plantopt
from plantopt import FlowShop, InputError
from plantopt.reports.flowshop.tables import summary

SHOP = {
    "jobs": ["A", "B"],
    "due": [20, 10],
    "release": [0, 1],
    "earliness_weight": [2, 1],
    "tardiness_weight": [1, 3],
    "stages": [
        {"processing": [[4, 3], [None, 6]], "first_setup": [[1, 1], [2, 2]]},
        {"name": "Paint", "processing": [[2, 5]], "setup": [[[0, 3], [7, 0]]]},
    ],
}
MACHINE = [[0, 1], [0, 0]]


def judged(start, machine=MACHINE, **changes):
    return FlowShop(**SHOP | changes).evaluate({"machine": machine, "start": start})


def test_the_cost_is_weighted_earliness_and_tardiness():
    verdict = judged([[1, 3], [5, 12]])
    assert verdict.feasible
    assert verdict.breakdown == {"earliness": 2 * 13, "tardiness": 3 * 7}


def test_only_an_anticipatory_setup_may_precede_its_job():
    start = [[1, 2], [5, 10]]
    assert judged(start, setup_mode="anticipatory").feasible
    assert judged(start).violations == (
        "stage 1, machine 2: job B starts at 2 but cannot before 3 "
        "(it arrives at 1 and its setup takes 2)",
        "stage Paint, machine 1: job B starts at 10 but cannot before 11 "
        "(job A ends at 7, it arrives at 8 and its setup takes 3)",
    )


@pytest.mark.parametrize(
    ("machine", "start", "words"),
    [
        ([[1, 0], [0, 0]], [[2, 2], [5, 12]], "machine 2: cannot run job A"),
        ([[0, 0], [0, 0]], [[1, 4], [5, 12]], "job A ends at 5"),
        (MACHINE, [[1, 3], [4.999, 12]], "starts at 4.999 but cannot before 5"),
        (MACHINE, [[-1, 3], [5, 12]], "starts at -1"),
        (MACHINE, [[1, 3], [12, 12]], "cannot before 17"),
    ],
)
def test_a_violation_is_put_in_words(machine, start, words):
    assert words in " ".join(judged(start, machine).violations)


def test_only_the_direct_predecessor_sets_the_setup():
    setup = [[[0, 1, 50], [0, 0, 1], [0, 0, 0]]]
    shop = FlowShop(stages=[{"processing": [[1, 1, 1]], "setup": setup}], due=[1, 3, 5])
    verdict = shop.evaluate({"machine": [[0, 0, 0]], "start": [[0, 2, 4]]})
    assert verdict.feasible and verdict.objective == 0


def test_rounding_is_neither_a_violation_nor_a_cost():
    shop = FlowShop(stages=[{"processing": [[0.2]]}] * 2, release=[0.1], due=[0.5])
    assert shop.evaluate({"machine": [[0], [0]], "start": [[0.1], [0.3]]}).feasible
    assert not shop.evaluate({"machine": [[0], [0]], "start": [[0.1], [0.3 - 1e-9]]}).feasible
    shop = FlowShop(stages=[{"processing": [[0.2]]}], due=[0.3])
    assert shop.evaluate({"machine": [[0]], "start": [[0.1]]}).objective == 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stages": []}, "at least one stage"),
        ({"stages": [{"procesing": [[1, 1]]}]}, r"stages\[0\]: .* did you mean 'processing'"),
        ({"stages": [{"processing": [[1, 0]]}]}, r"stages\[0\].processing\[0\]\[1\] is 0"),
        ({"stages": [{"processing": [[1, 1, 1]]}]}, "has 3 entries but must have 2"),
        ({"stages": [{"processing": [[1, 1]], "setup": [[0, 0]]}]}, r"stages\[0\].setup\[0\]\[0\]"),
        ({"stages": [{"processing": [[1, 1]], "name": "Saw"}] * 2}, "repeats the name 'Saw'"),
        ({"setup_mode": "anticipated"}, "did you mean 'anticipatory'"),
        ({"due": [1, 1e15]}, "count from a later zero"),
        ({"release": [0, -1]}, r"release\[1\] is -1"),
    ],
)
def test_bad_data_is_refused_with_its_place(changes, words):
    with pytest.raises(InputError, match=words):
        FlowShop(**SHOP | changes)


def test_a_machine_index_must_exist_at_its_own_stage():
    with pytest.raises(
        InputError, match=r"machine\[1\]\[0\] is 1 but must be an index from 0 to 0"
    ):
        judged([[1, 3], [5, 12]], [[0, 1], [1, 0]])


def test_a_job_that_no_machine_can_run_is_proven_infeasible():
    shop = FlowShop(stages=[{"processing": np.array([[1, np.nan]])}], due=[1, 1])
    result = plantopt.solve(shop)
    assert result.status == "infeasible"
    assert "no machine of stage 1 can run job 2" in result.notes[0]


def test_the_cost_step_is_the_product_of_the_common_divisors():
    data = {"stages": [{"processing": [[10, 30]]}], "due": [20, 50]}
    assert FlowShop(**data, earliness_weight=[6, 0], tardiness_weight=[3, 9])._cost_step() == 30
    assert FlowShop(**data, release=[0, 5])._cost_step() == 5
    assert FlowShop(**data, release=[0, 0.5])._cost_step() is None
    assert FlowShop(**data, earliness_weight=[1, 0.5])._cost_step() is None


def test_stages_can_be_passed_on_to_another_shop():
    shop = FlowShop(**SHOP)
    again = FlowShop(**SHOP | {"stages": shop.stages})
    assert again.evaluate({"machine": MACHINE, "start": [[1, 3], [5, 12]]}).objective == 47


def test_the_generator_keeps_to_the_published_ranges():
    shop = plantopt.generate("flowshop", jobs=50, stages=20, seed=3)
    assert shop.shape == (20, 50)
    assert {len(stage.machines) for stage in shop.stages} == {1, 2, 3}
    assert all(stage.setup.max() == 20 for stage in shop.stages)
    assert all(1 <= s.processing.min() < s.processing.max() <= 143 for s in shop.stages)
    work = sum(stage.processing.mean(axis=0) for stage in shop.stages)
    assert (shop.due > work).all() and (shop.due < 1.2 * work * (1 + 49 / 20) + 250).all()


def test_sch_takes_a_problem_and_a_due_date_share(tmp_path):
    path = tmp_path / "sch2.txt"
    path.write_text("2\n1\n5 1 1\n2\n40 2 3\n50 4 5\n")
    shop = plantopt.read(path, problem=2, h=0.7)
    assert shop.due.tolist() == [63, 63]
    assert shop.stages[0].processing.tolist() == [[40, 50]]
    assert (shop.earliness_weight.tolist(), shop.tardiness_weight.tolist()) == ([2, 4], [3, 5])
    with pytest.raises(InputError, match="problem is 3 but the file holds only 2"):
        plantopt.read(path, problem=3)


WTSDS = """Problem Instance: 1
Problem Size: 2
Begin Problem Specification
Process Times:\n5\n6\nWeights:\n1\n2\nDuedates:\n7\n8
Setup Times:\n-1 0 3\n-1 1 4\n0 1 9\n1 0 10
End Problem Specification
"""


def test_wtsds_has_first_setups_and_free_earliness(tmp_path):
    (path := tmp_path / "two.instance").write_text(WTSDS)
    shop = plantopt.read(path)
    assert shop.stages[0].first_setup.tolist() == [[3, 4]]
    assert shop.stages[0].setup.tolist() == [[[0, 9], [10, 0]]]
    assert shop.evaluate({"machine": [[0, 0]], "start": [[3, 17]]}).objective == 1 + 2 * 15
    assert not shop.earliness_weight.any()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Weights:", "", "line 8: '1' follows the end"),
        ("Problem Size:", "", "'Problem Size:' is missing"),
        ("0 1 9\n", "", "no row for the jobs 0 1"),
        ("1 0 10", "1 5 10", "line 17: a setup's job is 5"),
    ],
)
def test_a_damaged_wtsds_file_is_explained(tmp_path, old, new, words):
    (path := tmp_path / "two.instance").write_text(WTSDS.replace(old, new))
    with pytest.raises(InputError, match=words):
        plantopt.read(path)


def test_the_summary_shows_completions_and_sequences():
    shop = FlowShop(**SHOP)
    jobs, machines = summary(shop, shop.solution({"machine": MACHINE, "start": [[1, 3], [21, 9]]}))
    assert jobs.rows == [["B", 10, 14, None, 4, 12], ["A", 20, 23, None, 3, 3]]
    assert machines.rows == [["1", "1", "A"], ["1", "2", "B"], ["Paint", "1", "B, A"]]
