import json
from pathlib import Path

import numpy as np
import pytest

import plantopt
from plantopt import InputError, PMedian
from plantopt.formats.benchmarks.orlib import read_cap, read_pmed
from plantopt.reports.pmedian.tables import summary

COST = [[1, 5, 9], [6, 2, 7], [8, 4, 3]]


def test_each_customer_pays_its_demand_times_its_cheapest_open_site():
    instance = PMedian(service_cost=COST, demand=[1, 2, 3], site_cost=[10, 20, 30], p=2)
    verdict = plantopt.check(instance, {"sites": [2, 0]})
    assert verdict.breakdown == {"sites": 40, "service": 1 + 2 * 6 + 3 * 3}


@pytest.mark.parametrize(
    ("sites", "violations"),
    [
        ([0, 1], ("site C must stay open",)),
        ([2], ("the solution opens 1 site but p is 2",)),
        ([0, 2, 2], ("site C is listed 2 times",)),
        ([], ("site C must stay open", "no site is open")),
    ],
)
def test_violations_are_put_in_words(sites, violations):
    instance = PMedian(service_cost=COST, p=2, open=[2], sites=["A", "B", "C"])
    assert plantopt.check(instance, {"sites": sites}).violations == violations


def test_a_directed_network_runs_from_the_customer_to_the_site():
    edges = [["A", "gate", 1], ["gate", "B", 2], ["B", "A", 10]]
    instance = PMedian(network={"edges": edges, "directed": True}, sites=["A", "B"], demand=[2, 1])
    assert instance.service_cost.tolist() == [[0, 6], [10, 0]]
    assert instance.customers == ("A", "B")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({}, "exactly one of"),
        ({"service_cost": COST, "network": [[0, 1, 1]]}, "exactly one of"),
        ({"service_cost": COST, "p": 4}, "p is 4 but must be from 1 to 3"),
        ({"service_cost": COST, "open": [3]}, r"open\[0\] is 3"),
        ({"service_cost": COST, "demand": [1, -1, 1]}, r"demand\[1\] is -1"),
        ({"service_cost": COST, "site_cost": [1]}, "site_cost has 1 entries"),
        ({"network": [[0, 1, 1]], "sites": ["A", "B"], "customers": ["B", "A"]}, "must repeat"),
    ],
)
def test_bad_input_is_named(data, message):
    with pytest.raises(InputError, match=message):
        PMedian(**data)


def test_more_required_sites_than_p_is_explained():
    result = plantopt.solve(PMedian(service_cost=COST, p=1, open=[0, 1]))
    assert result.status == "infeasible"
    assert "p is 1, but 2 sites must stay open" in result.notes[0]


@pytest.mark.parametrize(
    ("cost", "site_cost", "step"),
    [([[6, 9]], [0, 12], 3), ([[6, 9]], [0, 1], 1), ([[6, 9.5]], [0, 0], None), ([[0]], [0], 1)],
)
def test_the_cost_step_divides_every_cost(cost, site_cost, step):
    assert PMedian(service_cost=cost, site_cost=site_cost)._cost_step() == step


def test_the_last_of_repeated_pmed_edges_holds(tmp_path):
    path = tmp_path / "three.txt"
    path.write_text("3 3 1\n1 2 4\n2 3 5\n2 1 7\n")
    instance = plantopt.read(path)
    assert (instance.p, instance.service_cost[0].tolist()) == (1, [0, 7, 12])


def test_a_cap_file_loses_its_capacities_and_demands(tmp_path):
    path = tmp_path / "two.txt"
    path.write_text("2 1\ncapacity 7.\ncapacity 9.\n40\n1.5 2.5\n")
    instance = plantopt.read(path)
    assert instance.p is None
    assert (instance.site_cost.tolist(), instance.service_cost.tolist()) == ([7, 9], [[1.5, 2.5]])


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_pmed, "3 2 1\n1 2 4\n2 4 5\n", "line 3: a node of edge 2 is 4"),
        (read_pmed, "3 2 1\n1 2 4\n2 2.5 5\n", "line 3: a node of edge 2 is 2.5"),
        (read_pmed, "3 2 1\n1 2 4\n2 3 -5\n", "line 3: the length of edge 2 is -5"),
        (read_pmed, "3 2 1\n1 2 4\n", "the file ends within"),
        (read_pmed, "3 1 1\n1 2 4\n", "no edge leads to node 3"),
        (read_cap, "1 1\n5 7\n3 2 8\n", "line 3: '8' follows the end"),
    ],
)
def test_a_broken_file_is_named(tmp_path, reader, text, message):
    path = tmp_path / "broken.txt"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        reader(path)


@pytest.mark.parametrize("costs", ["plane", "network", "uniform"])
@pytest.mark.parametrize(("customers", "p"), [(1, None), (25, 4), (25, 0)])
def test_generated_instances_have_the_size_asked_for(costs, customers, p):
    instance = plantopt.generate("p-median", seed=3, customers=customers, p=p, costs=costs)
    assert instance.shape == (customers, customers)
    assert instance.p == {None: 1, 4: 4, 0: None}[p]
    again = PMedian.from_dict(json.loads(json.dumps(instance.to_dict())))
    assert np.array_equal(again.service_cost, instance.service_cost)


def test_the_summary_adds_up_to_the_cost():
    instance = plantopt.read(Path(__file__).parents[2] / "examples" / "p-median.json")
    solution = instance.solution({"sites": [0, 4, 8]})
    table, _ = summary(instance, solution)
    assert [row[0] for row in table.rows] == ["Ashford*", "Eastwick", "Ironbridge"]
    assert sum(row[1] + row[2] for row in table.rows) == instance.evaluate(solution).objective
    assert sum(row[3] for row in table.rows) == instance.demand.sum()
