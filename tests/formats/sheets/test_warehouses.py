"""p-median sheets with coordinates, capacities and pairs out of reach."""

import csv
import itertools
import math
from pathlib import Path

import pytest

import plantopt
from plantopt import InputError
from plantopt.reports.pmedian.tables import summary
from tests.support.sheets import assert_carried, read_tables, with_settings

CASES = Path(__file__).parents[2] / "cases"
TOWNS = "town,lat,lon,demand\nA,0,0,2\nB,0,1,3\n"
DEGREE = 6371.0088 * math.pi / 180


def test_the_warehouses_read_as_their_twin_and_are_carried(tmp_path):
    instance = plantopt.read(CASES / "plants/warehouses.xlsx")
    assert instance.to_dict() == plantopt.read(CASES / "plants/warehouses.json").to_dict()
    assert instance.currency == "EUR"
    assert_carried(instance, tmp_path)


def test_the_first_draft_needs_only_what_its_message_asks_for(tmp_path):
    draft = CASES / "plants/first-drafts/warehouses.xlsx"
    with pytest.raises(InputError, match=r"'cost per distance' is missing.*'sites to open'"):
        plantopt.read(draft)
    instance = with_settings(draft, {"Cost per distance": 0.1, "Sites to open": 3}, tmp_path)
    assert (instance.shape, instance.p, instance.capacity[0]) == ((15, 15), 3, 5500)


@pytest.mark.parametrize(("case", "cost"), [("blank", 550), ("inf", 550), ("islands", 12)])
def test_pairs_out_of_reach(case, cost):
    instance = plantopt.read(CASES / "missing/unreachable-pairs" / case)
    pairs = itertools.combinations(range(instance.shape[1]), 2)
    verdicts = (instance.evaluate({"sites": pair}) for pair in pairs)
    assert min(each.objective for each in verdicts if each.feasible) == cost


def test_capacities_and_two_lists_of_coordinates():
    assert plantopt.read(CASES / "missing/site-capacity/in").capacity.tolist() == [70, 90, 90, 90]
    instance = plantopt.read(CASES / "missing/lat-long/in")
    assert instance.distance[0, 0] == pytest.approx(57.7, abs=0.1)  # Leeds to Manchester


def test_miles_are_converted_to_the_kilometres_of_the_globe(tmp_path):
    settings = "p,1\ncost per distance ($ per pallet-mile),1.609344\nmax distance (mi),100\n"
    instance = read_tables(tmp_path, {"towns": TOWNS, "settings": settings})
    assert instance.service_cost[1, 0] == pytest.approx(3 * DEGREE)
    assert instance.max_distance == 160.9344


def test_demand_in_square_metres_is_not_converted_to_kilometres(tmp_path):
    tables = {"towns": TOWNS.replace("demand", "demand (m²)"), "settings": "p,1"}
    assert read_tables(tmp_path, tables).demand.tolist() == [2, 3]


def test_one_list_serves_a_chart(tmp_path):
    tables = {"towns": "town,demand\nA,2\nB,3\n", "service_cost": "customer,A,B\nB,5,0\nA,0,4\n"}
    assert read_tables(tmp_path, tables).service_cost.tolist() == [[0, 8], [15, 0]]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"towns": "town,lat,lon\nA,0,0\nB,139,35\n"}, "cell B3: .*seem to be swapped"),
        ({"towns": "town,lat,lon\nA,0,0\nB,,35\n"}, "cell B3: the latitude is missing"),
        ({"towns": "town,lat\nA,0\n"}, "the column 'longitude' is missing"),
        ({"sites": TOWNS, "customers": "customer,x,y\nC,1,1\n"}, "either a latitude"),
        ({"sites": TOWNS, "customers": "customer\nC\n"}, "coordinates are missing"),
        ({"service_cost": "customer,A,B\nA,-,4\nB,4,-\n"}, "cell B2: .* from itself"),
        ({"service_cost": "customer,A,B\nA,0,4\nB,,0\n"}, "fill both halves"),
        ({"towns": TOWNS, "settings": "currency,GBP\ncost per distance (€/km),1"}, "'GBP'.*'EUR'"),
    ],
)
def test_bad_input_is_placed(tables, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_tables(tmp_path, tables)


@pytest.mark.parametrize(
    "data",
    [
        {"site_coordinates": [[0, -1], [2, 3]], "site_cost": [1, 2], "capacity": [None, None]},
        {"site_coordinates": [[0, 1]], "customer_coordinates": [[2, 3]], "metric": "great-circle"},
        {"site_coordinates": [[0, 1]], "sites": ["a"], "customers": ["a"], "cost_per_distance": 0},
        {
            "service_cost": [[1, None], [2, 3]],
            "site_coordinates": [[0, 1], [1, 1]],
            "currency": "€",
        },
        {"service_cost": [[1, 2]], "capacity": [4, None], "load": [3], "split": True},
        {"network": [[0, 1, 2]], "site_coordinates": [[0, 1], [1, 1]], "max_distance": 0},
    ],
)
def test_every_key_is_carried(data, tmp_path):
    assert_carried(plantopt.PMedian(**data), tmp_path)


def test_the_plan_has_shares_and_distances_and_the_summary_loads(tmp_path):
    instance = plantopt.PMedian(
        site_coordinates=[[0, 0], [3, 4]], demand=[2, 4], capacity=[5, 1], split=True, p=2
    )
    plan = {"sites": [0, 1], "shares": [[1, 0], [0.75, 0.25]]}
    plantopt.report(instance, plan, tmp_path / "plan.csv")
    rows = list(csv.DictReader((tmp_path / "plan.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["Site"], row["Share"], row["Distance"], row["Service cost"]) for row in rows] == [
        ("1", "1", "0", "0"),
        ("1", "0.75", "5", "15"),
        ("2", "0.25", "0", "0"),
    ]
    table, _ = summary(instance, instance.solution(plan))
    assert table.header[2:] == ("Load", "Capacity", "Used (%)", "Customers")
    assert table.rows[0][2:] == [5, 5, 100, "1 and 2 (75%)"]
