"""A baseline's cost leaves nothing out in silence, and its new departments are placed well."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import plantopt
from plantopt import FloorPlan, FlowShop, Layout, Location, PMedian
from plantopt.hybrid.starts import layout
from plantopt.instances.notes import collected
from plantopt.problems.plans import as_baseline, as_start
from plantopt.reports.money import Money
from plantopt.reports.summary import saving_sentences
from tests.support import floorplan, pmedian
from tests.support import layout as layouts
from tests.support.plans import planned

CASES = Path(__file__).parents[1] / "cases" / "savings"


def baseline_of(instance, given=None):
    with collected() as notes:
        baseline = as_baseline(instance, given)
    return baseline, " ".join(notes)


def comparison(baseline, cost=1):
    return " ".join(saving_sentences(baseline, cost, Money()))


def test_a_customer_out_of_reach_costs_its_distance_from_the_nearest_open_site():
    towns = plantopt.read(CASES / "out-of-reach" / "in")
    result = plantopt.solve(towns, baseline=CASES / "out-of-reach" / "today.csv", workers=1)
    words = comparison(result.baseline, result.objective)
    assert "would cost 6,000, and this plan costs 3,000 less" in words
    assert "the nearest, B, is 400 away" in words
    assert result.saving is None
    assert baseline_of(towns, {"sites": ["A", "B"]})[0].objective == 2000 + 4000


def test_ignoring_max_distance_is_removing_it():
    compared = 0
    for seed in range(40):
        free = pmedian.warehouses(seed, seed % 3 > 0).replace(max_distance=None)
        limited = free.replace(max_distance=5)
        for cost, sites, served_by in itertools.islice(pmedian.solutions(free), 0, 60, 7):
            baseline, _ = baseline_of(limited, {"sites": sites, "served_by": served_by})
            assert baseline.objective == pytest.approx(cost)
            compared += not baseline.feasible
    assert compared > 50


def test_a_named_site_out_of_reach_costs_its_distance_without_capacities():
    depots = PMedian(service_cost=[[1, 9]], demand=[2], max_distance=5, p=2)
    baseline, _ = baseline_of(depots, {"sites": [0, 1], "served_by": [1]})
    assert (baseline.objective, baseline.feasible) == (18, False)


def test_a_closed_site_that_serves_is_paid_for():
    depots = PMedian(service_cost=[[1, 2]], site_cost=[10, 100], capacity=[1, 1])
    assert baseline_of(depots, {"sites": [0], "served_by": [1]})[0].objective == 112


def test_a_customer_at_a_dearer_facility_costs_what_it_pays():
    plant = Location(service_cost=[[[1, 1]], [[7, 7]]])
    assert baseline_of(plant, {"sites": [0, 1], "served_by": [1]})[0].objective == 7


def test_a_job_before_its_release_earns_nothing():
    shop = FlowShop(stages=[{"processing": [[1, 1]]}], release=[50, 0], flow_time_weight=1)
    assert baseline_of(shop, {"machine": [[0, 0]], "start": [[0, 1]]})[0].objective == 2


DEPOTS = PMedian(service_cost=[[1, None], [2, 3]], customers=["x", "y"])
SHARED = DEPOTS.replace(capacity=[2, 2], split=True)
SHOP = FlowShop(stages=[{"processing": [[5], [None]]}], jobs=["a"], makespan_weight=1)


@pytest.mark.parametrize(
    ("instance", "plan", "left_out"),
    [
        (DEPOTS, {"sites": [1]}, "customer x"),
        (DEPOTS, {"sites": []}, "every customer"),
        (SHARED, {"sites": [0], "shares": [[1, 0], [0, 0]]}, "customer y"),
        (SHARED, {"sites": [0, 1], "shares": [[0.5, 0.5], [1, 0]]}, "customer x"),
        (SHOP, {"machine": [[1]], "start": [[0]]}, "the time of job a at stage 1"),
    ],
)
def test_what_has_no_cost_is_not_compared(instance, plan, left_out):
    words = comparison(baseline_of(instance, plan)[0])
    assert words.endswith(
        f"cannot be compared with this plan, since its cost leaves out {left_out}."
    )
    assert "would cost" not in words


@pytest.mark.parametrize(
    ("key", "left_out"),
    [("produce", "unmet demand"), ("machines", "a machine of type"), ("routes", "operation 1")],
)
def test_a_cell_plan_that_omits_work_is_not_compared(key, left_out):
    solved = ((shop, shop.solution(plan)) for shop, plan in planned("cells"))
    shop, plan = next(each for each in solved if each[1].produce.any())
    keys = plan.to_dict()
    no_routes = [[[] for _ in period] for period in keys["routes"]]
    keys[key] = no_routes if key == "routes" else np.zeros_like(keys[key])
    words = comparison(baseline_of(shop, keys)[0])
    assert "cannot be compared" in words and left_out in words


@pytest.mark.parametrize(
    "name", ["new-departments-layout", "new-departments-floorplan", "new-department-apart"]
)
def test_new_departments_alone_make_no_saving(name):
    result = plantopt.solve(plantopt.read(CASES / f"{name}.json"), workers=1)
    assert result.saving == pytest.approx(0, abs=1e-3)
    assert any("where they cost least" in each for each in result.notes)


def layout_with_new(seed):
    rng = np.random.default_rng(seed)
    hall = layouts.tiny(seed, most_locations=7)
    _, size, locations = hall.shape
    today = rng.permutation(locations)[:size].tolist()
    for department in rng.permutation(size)[: min(size - 1, rng.integers(1, 5))]:
        today[department] = None
    return hall.replace(initial_layout=today), today


def completions(hall, today):
    """The evaluation of every way to put the new departments on free locations."""
    free = set(range(hall.shape[2])) - set(today)
    for chosen in map(iter, itertools.permutations(free, today.count(None))):
        placed = [next(chosen) if at is None else at for at in today]
        yield hall.evaluate({"locations": [placed] * hall.shape[0]})


@pytest.mark.parametrize("most_states", [6000, 0])
def test_new_departments_in_a_layout_agree_with_enumeration(most_states, monkeypatch):
    monkeypatch.setattr("plantopt.hybrid.layout.INSTANT_STATES", most_states)
    outcomes = []
    for hall, today in map(layout_with_new, range(60)):
        baseline, notes = baseline_of(hall)
        every = list(completions(hall, today))
        feasible = [each.objective for each in every if each.feasible]
        outcomes.append(bool(feasible))
        assert baseline.feasible == bool(feasible)
        if feasible:
            assert baseline.objective == pytest.approx(min(feasible))
        elif "No free places" in notes:
            assert baseline.objective == pytest.approx(min(each.objective for each in every))
    assert 12 < sum(outcomes) < 56


def test_only_new_departments_make_no_baseline():
    keys = {"flow": [[0, 1], [0, 0]], "initial_layout": [None, None]}
    assert baseline_of(Layout(grid=[1, 3], **keys))[0] is None
    assert baseline_of(FloorPlan(floor=[6, 2], area=[4, 4], **keys))[0] is None


def test_a_rule_that_today_breaks_does_not_spoil_the_new_places():
    hall = Layout(
        grid=[1, 5],
        flow=[[0, 0, 1], [0, 0, 0], [0, 0, 0]],
        initial_layout=[0, 1, None],
        apart=[[0, 1, 2], [0, 2, 3]],
    )
    baseline, _ = baseline_of(hall)
    assert (baseline.objective, len(baseline.violations)) == (3, 1)


def test_new_departments_on_a_floor_agree_with_enumeration():
    outcomes = []
    for seed in range(30):
        hall = floorplan.tiny(seed)
        if len(hall.periods) > 1:
            continue
        old = [1, 1, 3.5, 3.5]
        hall = hall.replace(initial_layout=[old, None, None], fixed=None)
        optimum = floorplan.optimum(hall.replace(fixed=[[0, *old]]))
        baseline, _ = baseline_of(hall)
        outcomes.append(baseline.feasible)
        assert baseline.feasible == (optimum is not None)
        if baseline.feasible:
            assert baseline.objective == pytest.approx(optimum, rel=2e-4)
    assert 5 < sum(outcomes) < len(outcomes)


@pytest.mark.parametrize(
    "keys",
    [
        {"initial_layout": [[2, 0, 2, 2], [0.5, 0, 2, 2], None, None]},
        {"initial_layout": [[2, 0, 2, 2], [-0.5, 0, 2, 2], None, None]},
        {"initial_layout": [[2, 0, 2, 2], [0, 0, 2, 2], None, None], "obstacles": [[2, 0, 2, 1.5]]},
    ],
)
def test_an_overlap_of_today_does_not_spoil_the_new_places(keys):
    flow = [[0, 0, 1, 0], [0] * 4, [0, 0, 0, 100], [0] * 4]
    baseline, _ = baseline_of(
        FloorPlan(floor=[12, 2], area=[4] * 4, max_aspect=1, flow=flow, **keys)
    )
    assert baseline.objective == pytest.approx(202, rel=1e-4)
    assert len(baseline.violations) == 1


def test_a_floor_without_room_is_told():
    keys = {"floor": [4, 2], "area": [4, 4], "max_aspect": 1, "flow": [[0, 1], [0, 0]]}
    baseline, notes = baseline_of(FloorPlan(**keys, initial_layout=[[1, 0, 2, 2], None]))
    assert not baseline.feasible and "without an overlap" in notes


def test_places_that_are_not_proven_or_not_found_are_told(monkeypatch):
    monkeypatch.setattr("plantopt.hybrid.starts.floorplan._place", lambda run: None)
    baseline, notes = baseline_of(plantopt.read(CASES / "new-departments-floorplan.json"))
    assert baseline.feasible and "Cheaper ones may exist" in notes
    monkeypatch.setattr(layout, "_place", lambda run: None)
    baseline, notes = baseline_of(plantopt.read(CASES / "new-department-apart.json"))
    assert baseline is None and "some may exist" in notes


FLOW = [[0, 1, 0], [0, 0, 100], [0, 0, 0]]
ROW = np.abs(np.subtract.outer(range(5), range(5)))


@pytest.mark.parametrize(
    ("instance", "plan", "cost"),
    [
        (Layout(flow=FLOW, distance=ROW), {"locations": {"1": 4}}, 101),
        (Layout(flow=FLOW, distance=ROW, apart=[[0, 1, 2]]), {"locations": {"1": 4}}, 102),
        (
            Location(placement_cost=np.zeros((3, 5)), flow=FLOW, distance=ROW),
            {"sites": {"1": 4}},
            101,
        ),
        (
            FloorPlan(floor=[10, 2], area=[4] * 3, max_aspect=1, flow=FLOW),
            {"rectangles": {"1": [2, 0, 2, 2]}},
            202,
        ),
    ],
)
def test_a_start_counts_the_flows_among_its_new_items(instance, plan, cost):
    start, is_repaired = as_start(instance, plan)
    assert is_repaired
    assert instance.evaluate(start).objective == pytest.approx(cost, rel=1e-4)
