"""Data by name: pandas objects, mappings, graphs, sparse matrices and durations."""

import datetime
import itertools
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

from plantopt import Cells, FloorPlan, FlowShop, InputError, Layout, Location, PMedian
from tests.support import cells

pd = pytest.importorskip("pandas")

MOVES = pd.DataFrame(
    [("Saw", "Mill", 30), ("Mill", "Weld", 25), ("Weld", "Paint", 40), ("Saw", "Weld", 5)],
    columns=["from", "to", "loads"],
)
COST = pd.DataFrame([[8, 1], [1, 8]], index=["Tract 10", "Tract 9"], columns=["A", "B"])
PEOPLE = pd.Series({"Tract 9": 100, "Tract 10": 10})


def site_costs(instance):
    return {site: instance.evaluate({"sites": [site]}).objective for site in instance.sites}


def notes(instance):
    return " ".join(instance.notes)


@pytest.mark.parametrize(
    "chart",
    [
        MOVES.pivot_table(values="loads", index="from", columns="to", fill_value=0),
        MOVES.pivot_table(values="loads", index="from", columns="to"),
        MOVES.pivot_table(values=["loads"], index="from", columns="to").convert_dtypes(),
        MOVES.groupby(["from", "to"])["loads"].sum(),
        {"Saw": {"Mill": 30, "Weld": 5}, "Mill": {"Weld": 25}, "Weld": {"Paint": 40}},
    ],
)
def test_a_chart_has_the_departments_of_its_rows_and_its_columns(chart):
    layout = Layout(flow=chart, grid=[1, 4])
    assert sorted(layout.departments) == ["Mill", "Paint", "Saw", "Weld"]
    orders = itertools.permutations(range(4))
    assert min(layout.evaluate({"locations": each}).objective for each in orders) == 105
    assert (
        layout.evaluate({"locations": {"Saw": 0, "Mill": 1, "Weld": 2, "Paint": 3}}).objective
        == 105
    )


def test_charts_by_period_need_not_list_the_same_departments():
    chart = MOVES.groupby(["from", "to"])["loads"].sum()
    layout = Layout(flow={2027: chart, 2028: chart.iloc[:1]}, grid=[2, 2], budget={2028: 5})
    assert layout.periods == ("2027", "2028")
    assert "as their labels do: 2027 and 2028" in notes(layout)
    assert layout.flow.sum(axis=(1, 2)).tolist() == [100, 25]
    assert layout.budget.tolist() == [np.inf, 5]


@pytest.mark.parametrize("cost", [COST, COST.T, COST.stack()])
def test_labels_are_matched_whichever_way_a_table_lies(cost):
    instance = PMedian(service_cost=cost, demand=PEOPLE, p=1)
    assert site_costs(instance) == {"A": 180, "B": 810}
    assert instance.notes == ()


def test_given_names_set_the_order():
    instance = PMedian(service_cost=COST, demand=PEOPLE, p=1, sites=["B", "A"], open=["A"])
    assert instance.service_cost.sum(axis=0).tolist() == [810, 180]
    assert instance.open.tolist() == [1]
    assert instance.replace(open=pd.Series({"A": False, "B": True})).open.tolist() == [0]


def test_what_is_taken_by_position_is_said():
    instance = PMedian(service_cost=COST, demand=[10, 100], p=1)
    assert "in demand are taken by position, in the order of service_cost" in notes(instance)
    instance = PMedian(service_cost=COST, sites=["North", "South"], p=1)
    assert "(A and B) are not the names of the sites" in notes(instance)
    assert site_costs(instance) == {"North": 9, "South": 9}


def test_a_grid_places_labelled_locations_by_position():
    layout = Layout(flow=[[0]], grid=[1, 2], area=[1], location_area={"East": 1, "West": 2})
    assert "the locations in grid are taken by position" in notes(layout)


def test_unlabelled_pandas_objects_are_plain_arrays():
    keys = {"service_cost": [[8, 1], [1, 8]], "demand": [10, 100], "p": 1}
    instance = PMedian(
        service_cost=pd.DataFrame(keys["service_cost"]), demand=pd.Series(keys["demand"]), p=1
    )
    assert (instance.fingerprint, instance.notes) == (PMedian(**keys).fingerprint, ())


def test_a_sorted_series_is_aligned_as_pandas_would():
    demand = pd.Series([10, 100]).sort_values(ascending=False)
    instance = PMedian(service_cost=pd.DataFrame([[8, 1], [1, 8]]), demand=demand, p=1)
    assert list(site_costs(instance).values()) == [180, 810]


def test_the_columns_of_a_sorted_table_stay_together():
    orders = pd.DataFrame({"id": [7, 8, 9], "due": [30, 10, 20], "time": [3, 1, 2]}).sort_values(
        "due"
    )
    shop = FlowShop(stages=[{"processing": [orders["time"]]}], due=orders["due"], jobs=orders["id"])
    assert (shop.jobs, shop.due.tolist()) == (("8", "9", "7"), [10, 20, 30])
    assert shop.stages[0].processing.tolist() == [[1, 2, 3]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand": PEOPLE.iloc[:1]}, "demand has no entry for these customers: 'Tract 10'"),
        ({"demand": pd.concat([PEOPLE, PEOPLE])}, "has the label 'Tract 9' twice"),
        ({"demand": PEOPLE.where(PEOPLE > 10)}, "is null but must be a number"),
        ({"open": ["a"]}, "'a' is not one of the sites; did you mean 'A'"),
        ({"customers": ["Tract 9", "Tract 11"]}, "'Tract 10' is not one of the customers"),
        ({"demand": PEOPLE, "load": [1, 2], "capacity": 5}, "their order in load is unclear"),
    ],
)
def test_labels_that_do_not_fit_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        PMedian(service_cost=COST, p=1, **keys)


def test_each_stage_has_machines_of_its_own():
    cutting = pd.DataFrame({"Saw": {"a": 3, "b": None}, "Laser": {"b": 2, "a": 1}})
    shop = FlowShop(
        stages=[{"name": "Cut", "processing": cutting}, {"processing": {"Oven": {"b": 5, "a": 4}}}],
        due={"b": 7, "a": 11},
    )
    assert [stage.machines for stage in shop.stages] == [("Saw", "Laser"), ("Oven",)]
    assert shop.stages[0].processing.tolist() == [[np.inf, 3], [2, 1]]
    plan = {
        "machine": [{"a": "Saw", "b": "Laser"}, ["Oven", "Oven"]],
        "start": [[0, 0], {"a": 7, "b": 2}],
    }
    assert shop.evaluate(plan).objective == 0
    with pytest.raises(InputError, match="'Saw' is not one of the machines of 2"):
        shop.evaluate(plan | {"machine": [[0, 0], ["Saw", 0]]})


def test_pairs_and_items_may_be_tables():
    fixed = pd.DataFrame([("Depot", "B")])
    location = Location(placement_cost=COST.set_axis(["Plant", "Depot"]), fixed=fixed)
    assert location.fixed.tolist() == [[1, 1]]
    machines = pd.DataFrame([cells.machine(), cells.machine(capacity=7)], index=["Lathe", "Mill"])
    keys = cells.shop([cells.machine()] * 2, [cells.part([1], [1, 2])]).to_dict()
    keys["parts"][0]["operations"] = [{"time": {"Mill": 2}}]
    shop = Cells.from_dict(keys | {"machines": machines})
    assert (shop.machines[1].name, shop.machines[1].capacity) == ("Mill", 7)
    assert shop.parts[0].operations[0].time.tolist() == [np.inf, 2]


def test_latitude_comes_first_whatever_the_order_of_the_columns():
    towns = pd.DataFrame({"Lon": [10, 20], "Lat": [60, 60]}, index=["West", "East"])
    instance = PMedian(
        site_coordinates=towns, metric="great-circle", demand={"East": 2, "West": 1}, p=1
    )
    assert site_costs(instance) == pytest.approx({"West": 1110.9, "East": 555.4}, abs=0.1)


def roads(edges, attribute="weight"):
    graph = nx.Graph()
    graph.add_weighted_edges_from(edges, weight=attribute)
    return graph


def test_edges_may_have_a_length():
    edges = [(0, 1, 500), (0, 2, 500), (0, 3, 500), (1, 4, 10), (2, 4, 10), (3, 4, 10)]
    graph = roads(edges, "length")
    assert min(site_costs(PMedian(network=graph, p=1)).values()) == 540
    graph.add_edge(0, 4)
    with pytest.raises(InputError, match="from 0 to 4 has no 'length', but others have"):
        PMedian(network=graph, p=1)
    assert "each counts 1" in notes(PMedian(network=nx.path_graph(3), p=1))


@pytest.mark.parametrize(
    "nodes", [(1, 2, 3), (65290002, 65290000, 7), "cab", [(0, 0), (0, 1), (1, 1)]]
)
def test_nodes_keep_their_ids(nodes):
    a, b, c = nodes
    instance = PMedian(
        network=roads([(a, b, 4), (b, c, 5)]), p=1, open=[b], demand={c: 1, a: 1, b: 9}
    )
    assert site_costs(instance) == {str(a): 45, str(b): 9, str(c): 54}
    assert instance.open.tolist() == [1]
    assert PMedian.from_dict(instance.to_dict()).fingerprint == instance.fingerprint


def test_nodes_that_are_not_named_as_places_are_junctions():
    graph = roads([(10, 20, 4), (20, 30, 5)])
    assert site_costs(PMedian(network=graph, sites=["30", "10"], p=1)) == {"30": 9, "10": 9}
    with pytest.raises(InputError, match="no node has the name of a place"):
        PMedian(network=graph, sites=["A", "B", "C"], p=1)


def test_a_node_without_edges_is_a_place():
    graph = roads([(0, 1, 4)])
    graph.add_node(2)
    assert PMedian(network=graph, p=2).shape == (3, 3)


@pytest.mark.parametrize(
    "due",
    [
        np.array([4, 8], "timedelta64[h]"),
        np.array([4, 8], "timedelta64[h]").astype("timedelta64[ns]"),
        [240, datetime.timedelta(hours=8)],
        pd.Series(pd.to_timedelta([4, 8], unit="h")),
        pd.to_timedelta([4, 8], unit="h"),
    ],
)
def test_durations_are_counted_in_the_time_unit(due):
    shop = FlowShop(stages=[{"processing": [[30, 40]]}], due=due)
    assert shop.due.tolist() == [240, 480]
    assert "counted in minutes" in notes(shop)
    shop = FlowShop(stages=[{"processing": [[30, 40]]}], due=due, time_unit="hour")
    assert (shop.due[1], shop.notes) == (8, ())


def test_dates_count_from_the_start():
    keys = {
        "stages": [{"processing": [[30]]}],
        "due": pd.Series(pd.to_datetime(["2027-01-11 09:00"])),
    }
    assert FlowShop(**keys, start_time="2027-01-11T08:00").due.tolist() == [60]
    with pytest.raises(InputError, match="start_time"):
        FlowShop(**keys)


@pytest.mark.parametrize(
    "keys", [{"p": np.timedelta64(1, "ns")}, {"demand": np.array([1, 2], "timedelta64[M]")}]
)
def test_a_duration_is_never_taken_for_a_bare_number(keys):
    with pytest.raises(InputError):
        PMedian(service_cost=COST.to_numpy(), **{"p": 1} | keys)


@pytest.mark.parametrize("sparse", [scipy.sparse.csr_array, scipy.sparse.dok_matrix])
def test_sparse_matrices_are_read(sparse):
    flow = sparse(np.array([[0, 3], [1, 0]]))
    assert Layout(flow=flow, grid=[1, 2]).flow.tolist() == [[[0, 3], [1, 0]]]
    assert Layout(flow=[flow, flow], grid=[1, 2]).flow.sum() == 8
    assert "left out" in notes(PMedian(service_cost=flow, p=1))
    with pytest.raises(InputError, match="numbers in flow"):
        Layout(flow=sparse((10**6, 10**6)), grid=[1, 2])


def test_pandas_is_not_imported():
    code = "import sys, plantopt; plantopt.check(plantopt.generate('location'), {'sites': []})"
    code = f"try: exec({code!r})\nexcept ValueError: print('pandas' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_a_few_labels_cannot_ask_for_a_huge_array():
    with pytest.raises(InputError, match="numbers in flow"):
        Layout(flow={name: {name: 1} for name in range(9000)}, grid=[95, 95])


def test_columns_are_ordered_under_every_spelling_that_sheets_take():
    points = pd.DataFrame({"Lng": [13, 9], "Latitude": [52, 53]})
    towns = PMedian(site_coordinates=points, metric="great-circle", p=1)
    assert towns.site_coordinates.tolist() == [[52, 13], [53, 9]]
    wall = pd.DataFrame([{"x": 0, "y": 2, "depth": 1, "width": 5}])
    hall = FloorPlan(floor=[20, 10], area=[1], flow=[[0]], obstacles=wall)
    assert hall.obstacles.tolist() == [[0, 2, 5, 1]]
