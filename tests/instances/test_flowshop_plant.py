"""A plant's keys in the flow shop: the data, the evaluator, exact timing and `sequence`."""

import tracemalloc
from datetime import datetime

import numpy as np
import pytest

import plantopt
from plantopt import FlowShop, InputError
from plantopt.instances.flowshop.traits import visits_of
from plantopt.subproblems.flowshop.timing import optimal_timing
from tests.support.flowshop import plant, rescaled, shuffled
from tests.support.flowshop_enumeration import Shop, plan_of

pytestmark = pytest.mark.xdist_group("flowshop")

ONE = {"processing": [[5, 3]]}
DAY_SHIFT = {"processing": [[5]], "shifts": [[[6, 14]]]}


def completion(stage, start, **keys):
    shop = FlowShop(stages=[stage], makespan_weight=1, calendar_period=24, **keys)
    return shop.evaluate({"machine": [[0]], "start": [[start]]}).objective


@pytest.mark.parametrize(
    ("start", "end"), [(0, 11), (6, 11), (9, 14), (9.5, 30.5), (14, 35), (20, 35), (33, 38)]
)
def test_processing_pauses_at_a_break(start, end):
    assert completion(DAY_SHIFT, start) == end


def test_a_night_shift_runs_past_midnight_and_downtime_comes_off_it():
    night = {"processing": [[7]], "shifts": [[[22, 30]]]}
    assert completion(night, 0) == 23
    assert completion(night, 22) == 29
    assert completion(night | {"downtime": [[[23, 26], [25, 27]]]}, 22) == 49


@pytest.mark.parametrize(("mode", "earliest"), [("attached", 31), ("anticipatory", 12)])
def test_a_setup_counts_working_time(mode, earliest):
    stage = DAY_SHIFT | {"first_setup": [[3]]}
    shop = FlowShop(stages=[stage], due=[0], release=[12], calendar_period=24, setup_mode=mode)
    assert shop.evaluate({"machine": [[0]], "start": [[earliest]]}).feasible
    assert not shop.evaluate({"machine": [[0]], "start": [[earliest - 0.01]]}).feasible


def test_the_cost_lines_and_a_skip():
    shop = FlowShop(
        stages=[ONE | {"family_setup": [[[0, 2], [9, 0]]]}, {"processing": [[4, 0]], "skip": [1]}],
        family=[0, 1],
        due=[-1, 12],
        release=[0, 1],
        flow_time_weight=2,
        makespan_weight=3,
    )
    verdict = shop.evaluate({"machine": [[0, 0], [0, -1]], "start": [[0, 7], [5, None]]})
    assert verdict.feasible
    assert verdict.breakdown == {"earliness": 2, "tardiness": 10, "flow time": 36, "makespan": 30}
    assert not shop.evaluate({"machine": [[0, 0], [0, -1]], "start": [[0, 6], [5, 0]]}).feasible
    with pytest.raises(InputError, match=r"machine\[1\]\[1\] is 0 but must be -1"):
        shop.evaluate({"machine": [[0, 0], [0, 0]], "start": [[0, 7], [5, 20]]})


def test_permutation_needs_one_order_even_where_no_two_stages_disagree():
    stages = [{"processing": [[1] * 3], "skip": [job]} for job in (2, 0, 1)]
    shop = FlowShop(stages=stages, makespan_weight=1, permutation=True)
    machine = np.where(visits_of(shop), 0, -1)
    assert shop.evaluate({"machine": machine, "start": [[0, 1, 0], [0, 2, 3], [4, 0, 5]]}).feasible
    cycle = shop.evaluate({"machine": machine, "start": [[0, 1, 0], [0, 2, 3], [5, 0, 4]]})
    assert "do not keep one job order" in cycle.violations[0]


def test_dates_become_times():
    shop = FlowShop(
        stages=[ONE | {"downtime": [[["2027-01-11T09:00", "2027-01-11T10:30"]]]}],
        due=["2027-01-12", datetime(2027, 1, 11, 6)],
        start_time="2027-01-11 08:00",
        time_unit="hour",
    )
    data = shop.to_dict()
    assert (data["due"], data["stages"][0]["downtime"]) == ([16, -2], [[[1, 2.5]]])
    assert (data["start_time"], shop.start_time) == ("2027-01-11T08:00", datetime(2027, 1, 11, 8))


@pytest.mark.parametrize(
    ("stage", "keys", "message"),
    [
        ({"shifts": [[[22, 6]]]}, {}, r"shifts\[0\]\[0\] is \[22, 6\].*end after it begins.* 30"),
        ({"shifts": [[[24, 30]]]}, {}, r"shifts\[0\]\[0\].*within the calendar_period"),
        ({"shifts": [[]]}, {}, r"stages\[0\].shifts\[0\] is empty, so the machine never works"),
        ({"shifts": [[[0, 8]]]}, {"calendar_period": None}, "needs the key 'calendar_period'"),
        ({"downtime": [[[9, 3]]]}, {}, r"downtime\[0\]\[0\] is \[9, 3\]"),
        ({"skip": [1]}, {}, r"job 2 \(index 1\) is in the 'skip' of every stage"),
        ({"family_setup": [[[0]]]}, {}, "family_setup needs the key 'family'"),
        ({}, {"due": [4, "2027-01-12T14:00"]}, r"due\[1\] is .*date.*start_time"),
        ({}, {"start_time": "2027-01-11T00:00+01:00"}, "start_time.*without a zone"),
        ({}, {"due": None}, "'due' is missing.*makespan_weight"),
        ({"processing": [[5, 3]] * 2}, {"permutation": True}, r"but stages\[0\] has 2"),
        ({}, {"permutation": "yes"}, "must be true or false"),
    ],
)
def test_bad_input_is_named(stage, keys, message):
    with pytest.raises(InputError, match=message):
        FlowShop(**{"stages": [ONE | stage], "due": [4, 9], "calendar_period": 24} | keys)


def test_the_json_form_and_the_stage_objects_lead_back():
    for shop in map(plant, range(30)):
        assert FlowShop.from_dict(shop.to_dict()).fingerprint == shop.fingerprint
        assert shop.replace(currency="EUR").fingerprint == shop.fingerprint
        given = shuffled(shop, 0)
        assert shop.replace(stages=shop.stages).evaluate(given) == shop.evaluate(given)


def test_the_timing_is_the_cheapest_that_enumeration_finds():
    for seed in range(150):
        shop = plant(seed)
        given = shuffled(shop, seed)
        verdict = shop.evaluate(optimal_timing(shop, given.machine, given.start))
        assert verdict.feasible
        assert verdict.objective == Shop(shop.to_dict()).cheapest(plan_of(given))
        decimal = rescaled(shop, 0.37)
        scaled = decimal.evaluate(optimal_timing(decimal, given.machine, given.start))
        assert scaled.feasible
        assert scaled.objective == pytest.approx(0.37 * verdict.objective, abs=1e-9)


def test_a_job_may_end_an_instant_after_a_break():
    shop = FlowShop(stages=[DAY_SHIFT], due=[28], calendar_period=24)
    solution = shop.solution({"sequence": [0]})
    assert shop.evaluate(solution).objective == 2  # starts of 9 and 10 cost 14 and 3
    assert 9 < solution.start[0, 0] < 9 + 1e-9


def test_a_sequence_is_decoded_and_checked():
    shop = FlowShop(stages=[ONE, ONE], due=[30, 6], jobs=["a", "b"])
    assert plantopt.check(shop, {"sequence": ["b", "a"]}).objective == 0
    assert plantopt.check(shop, {"sequence": [0, 1]}).objective == 27
    for sequence, message in ([0], "lacks job b"), ([1, 1], "holds job b.*more than once"):
        with pytest.raises(InputError, match=message):
            plantopt.check(shop, {"sequence": sequence})


def test_the_result_says_when_the_default_earliness_weight_may_be_to_blame():
    def notes(**keys):
        return " ".join(plantopt.solve(FlowShop(stages=[ONE], **keys), "edd").notes)

    assert "1 of 2 jobs is late" in notes(due=[4, 30])
    assert "set earliness_weight to 0" in notes(due=[4, 30])
    assert notes(due=[4, 30], earliness_weight=1) == notes(due=[9, 30]) == ""


def test_families_need_no_table_of_all_pairs():
    plantopt.solve(plantopt.generate("flowshop", families=2, shifts=2), iterations=1, workers=1)
    tracemalloc.start()
    shop = plantopt.generate("flowshop", jobs=2000, families=10, shifts=2, objective="tardiness")
    result = plantopt.solve(shop, iterations=1, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.solution is not None and peak < 2000**2 * 2


DOWN_FOR_GOOD = {"downtime": [[[1, 1e9]]]}


@pytest.mark.parametrize(
    ("first", "keys", "cause"),
    [
        (DOWN_FOR_GOOD, {}, "the downtime of stage 1, machine 1 lasts until 1,000,000,000"),
        (DOWN_FOR_GOOD | {"shifts": [[[0, 8]]]}, {}, "the downtime of stage 1, machine 1"),
        ({}, {"due": [4, 1e9]}, "job 2 is due only at 1,000,000,000"),
        ({}, {"release": [1e9, 0]}, "job 1 is released only at"),
        ({"processing": [[1e9, 1]], "downtime": [[[1, 5]]]}, {}, "check calendar_period"),
    ],
)
def test_too_many_shifts_are_refused_with_their_cause(first, keys, cause):
    stages = [ONE | first, ONE | {"shifts": [[[0, 8]]]}]
    shop = FlowShop(**{"stages": stages, "due": [4, 9], "calendar_period": 24} | keys)
    with pytest.raises(InputError, match=f"more than 1,000,000 shifts; {cause}"):
        plantopt.check(shop, {"sequence": [0, 1]})
