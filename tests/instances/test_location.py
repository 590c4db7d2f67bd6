"""Location instances: their keys, their evaluator and their generator."""

import numpy as np
import pytest

import plantopt
from plantopt import InputError, Location
from plantopt.instances.location import costs
from plantopt.reports.location.plot import pictures
from plantopt.reports.location.tables import summary
from tests.support.location import cost, tiny, worked_example
from tests.support.sheets import read_tables

TWO = [[1, 2, 3], [4, 5, 6]]
SHOPS = {
    "placement_cost": TWO,
    "demand": [[1, 3], [2, 1]],
    "customer_distance": [[1, 5, 9], [8, 4, 2]],
    "facilities": ["Depot", "Store"],
    "customers": ["Mill", "Mall"],
}


def test_the_evaluator_agrees_with_plain_loops():
    for seed in range(60):
        location = tiny(seed)
        sites = np.random.default_rng(seed).permutation(location.shape[2])[: location.shape[0]]
        objective = location.evaluate({"sites": sites}).objective
        assert objective == pytest.approx(cost(location.to_dict(), sites))
        flow, distance = costs.pair_costs(location)
        pairs = np.arange(len(sites)), sites
        assert objective == pytest.approx(
            costs.own_costs(location)[pairs].sum()
            + costs.offered_costs(location)[pairs].min(axis=0).sum()
            + (flow * distance[np.ix_(sites, sites)]).sum()
        )


def test_the_worked_example_costs_what_the_paper_says():
    verdict = worked_example().evaluate({"sites": [1, 3]})
    assert verdict.breakdown == {"placement": 0, "service": 800, "interaction": 50}
    assert worked_example().evaluate({"sites": [1, 2]}).objective == 900


def test_served_by_is_filled_in_and_must_be_the_cheapest():
    location = Location(**SHOPS)
    assert location.solution({"sites": [0, 2]}).to_dict() == {"sites": [0, 2], "served_by": [0, 1]}
    assert location.evaluate({"sites": [0, 2], "served_by": [0, 0]}).violations == (
        "customer Mall is served by facility Depot for 24, "
        "but its cheapest is facility Store for 2",
    )
    with pytest.raises(InputError, match="served_by applies only"):
        Location(**SHOPS, allocation="all").solution({"sites": [0, 2], "served_by": [0, 1]})


def test_violations_name_the_facility_and_the_site():
    location = Location(**SHOPS, sites=["A", "B", "C"], fixed=[[0, 0]], forbidden=[[1, 1]])
    assert location.evaluate({"sites": [1, 1]}).violations == (
        "site B holds more than one facility: Depot and Store",
        "facility Depot is fixed to site A but stands on site B",
        "facility Store stands on site B, which is forbidden to it",
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"placement_cost": None}, "the key 'placement_cost' is missing"),
        ({"placement_cost": [[1], [2]]}, "2 facilities but only 1 site"),
        ({"placement_cost": [[1, -2]]}, r"placement_cost\[0\]\[1\] is -2"),
        ({"flow": [[0, 1], [1, 0]]}, "the key 'distance' is needed too"),
        ({"flow": [[0]], "distance": np.zeros((3, 3))}, "flow has 1 entries but must have 2"),
        ({"customer_distance": [[1, 2, 3]]}, "the key 'demand' is needed too"),
        ({"service_cost": [[[1, 2]], [[1, 2]]]}, r"service_cost\[0\]\[0\] has 2 entries"),
        ({"service_cost": np.ones((2, 1, 3)), "demand": [[1], [1]]}, "give either"),
        ({"demand": [[1], [1]]}, "or else 'customer_coordinates' and 'site_coordinates'"),
        ({"site_coordinates": [[0, 0]]}, "site_coordinates has 1 entries but must have 3"),
        ({"site_coordinates": [[91, 0]] * 3, "metric": "great-circle"}, "the latitude 91"),
        ({"allocation": "cheap"}, "did you mean 'cheapest'"),
        ({"customers": ["Mill"]}, "there is no service_cost"),
        ({"fixed": [[0, 3]]}, "a site from 0 to 2"),
        ({"demand": np.ones((2, 9000)), "customer_distance": np.ones((9, 3))}, "must have 9000"),
    ],
)
def test_bad_input_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        Location(**{"placement_cost": TWO} | keys)


def test_coordinates_stand_in_for_both_charts_of_distances(tmp_path):
    tables = {
        "facilities": "facility\nPress\nStore",
        "sites": "site,x,y\nNorth,1,0\nMid,5,0\nSouth,9,3",
        "customers": "customer,x,y\nDock,0,0\nYard,10,0",
        "demand": "facility,Dock,Yard\nPress,2,1\nStore,1,4",
        "flow": "from,to,flow\nPress,Store,2",
        "settings": "setting,value\nallocation,all\nmetric,rectilinear",
    }
    shop = read_tables(tmp_path, tables)
    verdict = shop.evaluate({"sites": ["North", "South"]})
    assert verdict.breakdown == {"placement": 0, "service": 2 + 9 + 12 + 16, "interaction": 22}
    assert not {"distance", "customer_distance"} & set(shop.to_dict())
    _, key = pictures(shop, shop.solution({"sites": [0, 2]}))[0].drawn(500)
    assert "Positions are to scale" in [entry.label for entry in key]
    places = {name: tables[name] for name in ("sites", "customers")}
    assert read_tables(tmp_path, places).problem == "p-median"


def test_the_generator_keeps_to_the_published_ranges():
    location = plantopt.generate("location", seed=3, facilities=15, sites=20)
    assert location.shape == (15, 0, 20)
    assert 500 <= location.placement_cost.min() < location.placement_cost.max() <= 2700
    for matrix in (location.flow, location.distance):
        assert np.array_equal(matrix, matrix.T)
        assert set(matrix[~np.eye(len(matrix), dtype=bool)]) == set(range(5, 21))
    plain = plantopt.generate("location", interaction=False, customers=4)
    assert (plain.flow, plain.shape) == (None, (5, 4, 8))


def test_the_tables_add_up_to_the_cost():
    for seed in range(20):
        location = tiny(seed)
        solution = location.solution({"sites": range(location.shape[0])})
        facilities, *customers = summary(location, solution)
        breakdown = location.evaluate(solution).breakdown
        columns = dict(zip(facilities.header, zip(*facilities.rows, strict=True), strict=True))
        shown = {line: sum(columns.get(line.title(), ())) for line in breakdown}
        assert shown == pytest.approx(breakdown)
        assert len(customers) == costs.allocates(location)
        for table in customers:
            assert sum(row[-1] for row in table.rows) == pytest.approx(breakdown["service"])
