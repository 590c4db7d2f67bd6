"""The keys of a distribution network: unit and closing costs, least loads and coverage."""

from pathlib import Path

import pytest

import plantopt
from plantopt import InputError, PMedian
from plantopt.heuristics.pmedian.closing import without_closing_costs
from plantopt.reports.pmedian import network
from plantopt.reports.pmedian.tables import decisions, totals
from tests.support import pmedian
from tests.support.sheets import read_tables

PLANTS = Path(__file__).parents[1] / "cases" / "plants"


def line(**keys):
    """Three sites and four customers along a road."""
    places = {
        "sites": ["West", "Mid", "East"],
        "site_coordinates": [[0, 0], [50, 0], [100, 0]],
        "customer_coordinates": [[0, 0], [10, 0], [60, 0], [100, 0]],
    }
    return PMedian(**places | {"demand": [10, 20, 30, 40], "site_cost": [500] * 3} | keys)


def test_each_key_has_its_cost_or_its_violation():
    keys = {"unit_cost": [1, 0, 2], "closing_cost": [7, 90, 0], "min_load": [40, 0, 0]}
    verdict = line(**keys, coverage=[10, 0.75]).evaluate({"sites": [0, 2]})
    assert verdict.breakdown == {
        "sites": 1000,
        "service": 1400,
        "handling": 170,
        "closing_cost": 90,
    }
    assert verdict.violations == (
        "site West takes a load of 30, which is 10 below its min_load of 40",
        "70% of the demand is served from within 10, but coverage asks for 75%",
    )


def test_a_promise_sends_a_customer_to_a_dearer_site():
    free = line(unit_cost=[0, 100, 0], open=[1])
    assert plantopt.solve(free).solution.served_by is None
    promised = plantopt.solve(free.replace(coverage=[10, 1]))
    assert (promised.status, promised.solution.served_by.tolist()) == ("optimal", [0, 0, 1, 2])


def test_the_copy_without_closing_costs_has_the_same_optimum():
    instances = (pmedian.tiny(seed) for seed in range(200))
    closing = [
        each
        for each in instances
        if each.features & {"closing_cost", "min_load"} == {"closing_cost"}
    ]
    constants = []
    for instance in closing:
        if (optimum := pmedian.optimum(instance)) is not None:
            copy, constant = without_closing_costs(instance)
            assert pmedian.optimum(copy) + constant == pytest.approx(optimum)
            constants.append(constant)
    assert min(constants) < 0 < max(constants)


def test_a_site_that_is_dear_to_close_still_closes_for_lack_of_load():
    result = plantopt.solve(line(closing_cost=[9000, 0, 0], min_load=[101, 0, 0]))
    assert (result.status, result.breakdown["closing_cost"]) == ("optimal", 9000)


def test_a_huge_closing_cost_beside_p_is_proven_exactly():
    instance = line(closing_cost=[0, 1e12, 0], p=2, cost_per_distance=0.37)
    result = plantopt.solve(instance)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(pmedian.optimum(instance), rel=1e-12)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"coverage": [5, 0.9]}, "only 50% has a site so near; there is none for 3 and 2"),
        ({"min_load": [101, 0, 0], "open": [0]}, "site West must stay open and has a min_load"),
        ({"min_load": [60, 50, 70], "p": 2}, "at least 110 (Mid and West)"),
    ],
)
def test_plain_causes_of_infeasibility_are_named(keys, reason):
    result = plantopt.solve(line(**keys), "search", iterations=1)
    assert result.status == "infeasible"
    assert reason in " ".join(result.notes)


def test_what_cannot_be_meant_is_refused():
    with pytest.raises(InputError, match="is 95 but must be a share from 0 to 1"):
        line(coverage=[300, 95])
    with pytest.raises(InputError, match="'radius' does not support 'coverage'"):
        plantopt.solve(line(coverage=[10, 0.5]), "milp", parameters={"formulation": "radius"})


def test_sites_alone_get_their_best_assignment_or_show_what_they_break():
    instance = line(min_load=[40, 0, 0], unit_cost=[1, 0, 2], cost_per_distance=2)
    assert plantopt.check(instance, {"sites": [0, 2]}).objective == 1000 + 2 * 2000 + 60 + 80
    promised = line(coverage=[10, 0.75], capacity=[60, 60, 60])
    baseline = plantopt.solve(promised, baseline={"sites": [0, 2]}).baseline
    assert baseline.objective == 1000 + 2000
    assert baseline.violations == (
        "70% of the demand is served from within 10, but coverage asks for 75%",
    )


def test_the_search_alone_comes_near_the_optimum_of_a_plant():
    instance = plantopt.read(PLANTS / "network.json")
    optimum = plantopt.check(instance, PLANTS / "network-reference.json").objective
    assert optimum == pytest.approx(4_390_586.607)
    result = plantopt.solve(instance, "search", iterations=30, workers=1)
    assert optimum <= result.objective * (1 + 1e-12) < 1.1 * optimum


def test_the_keys_as_a_planner_types_them(tmp_path):
    tables = {
        "sites": "Site,x,y,Rent,Closing cost,Min throughput,Handling\n"
        "West,0,0,500,7,40,1\nMid,50,0,500,90,0,0\nEast,100,0,500,0,0,2",
        "customers": "Customer,x,y,Demand\n1,0,0,10\n2,10,0,20\n3,60,0,30\n4,100,0,40",
        "settings": "Setting,Value\nCoverage distance,10\nCoverage share,75%",
    }
    keys = {"unit_cost": [1, 0, 2], "closing_cost": [7, 90, 0], "min_load": [40, 0, 0]}
    assert read_tables(tmp_path, tables).to_dict() == line(**keys, coverage=[10, 0.75]).to_dict()


def test_the_report_says_what_changes_and_how_far_the_demand_is():
    instance = line(unit_cost=[1, 0, 2], closing_cost=[7, 90, 0], coverage=[12, 0.5])
    solution = instance.solution({"sites": [0, 2]})
    assert network.remarks(instance, solution) == [
        "Open East; close Mid; keep West.",
        "70% of the demand is served from within 12, where 50% is required.",
    ]
    sites, closing, distances = totals(instance, solution)
    assert [row[-2:] for row in sites.rows] == [[200, 30], [1200, 140]]
    assert closing.rows == [("Mid", 90)]
    assert [row[::2] for row in distances.rows[:3]] == [(5, 50), (10, 70), (12, 70)]
    assert distances.rows[-1] == (40, 100, 100)
    assert [row[-1] for row in decisions(instance, solution)[0].rows] == [0, 10, 40, 0]
