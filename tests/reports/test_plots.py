import importlib
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.colors import rgb_to_hsv, to_rgb
from matplotlib.figure import Figure

import plantopt
from plantopt import plots
from plantopt.problems import PROBLEMS
from plantopt.reports import boxes, drawing, interactive, labels, positions, static
from plantopt.reports.layout.plot import ground_of
from tests.support.reports import AWKWARD, MOVED, any_solution, example, proven, two_rooms

pytestmark = pytest.mark.filterwarnings("error")


def drawn(function, *arguments, **settings):
    axes = Figure(figsize=(9, 5)).subplots()
    function(axes, *arguments, **settings)
    return axes


def words(axes):
    return [text.get_text() for text in (*axes.texts, *axes.get_legend().get_texts())]


def pictures(instance, solution):
    return PROBLEMS[instance.problem].report.pictures(instance, instance.solution(solution))


def panels(instance, solution, picture=0):
    return pictures(instance, solution)[picture].drawn(700)[0]


def spans(panel, word):
    """The left and right ends and the row of the boxes that look like an entry of the key."""
    fill = next(entry.fill for entry in panel.key if entry.label.startswith(word))
    found = next(
        each
        for each in panel.shapes
        if isinstance(each, drawing.Boxes) and np.atleast_1d(each.fill)[0] == fill
    )
    half = found.sizes.real / 2
    ends = [found.centres.real - half, found.centres.real + half, found.centres.imag]
    return np.transpose(ends).round(6).tolist()


def positions_of(panel):
    return {label.texts[0]: label.at for label in panel.labels}


def test_a_floor_plan_shows_places_moves_and_flows():
    first, second = (drawn(plots.floor_plan, two_rooms(), MOVED, period=t) for t in (0, 1))
    x = {text.get_text(): text.get_position()[0] for text in first.texts}
    assert x["Saw"] < x["Middle"] < x["Paint"] < x["East"]
    assert {"from East", "moved", "main flows (the widest: 10)"} <= set(words(first))
    assert not {"from East", "moved", "Positions are schematic"} & set(words(second))


def test_names_are_not_taken_for_formulas_on_a_users_axes():
    axes = drawn(plots.floor_plan, two_rooms(departments=[AWKWARD[0], "$a$"]), MOVED)
    axes.figure.draw_without_rendering()
    assert "$a$" in words(axes)


@pytest.mark.parametrize(
    ("floor", "schematic"),
    [
        ({"coordinates": [[0, 0], [5, 1], [9, 7]]}, False),
        ({"coordinates": [[0, 0], [0, 0], [9, 7]]}, True),
        ({"coordinates": [[0, 0], [0, 1e-3], [0, 7e6]]}, True),
        ({"distance": [[0, 1, 2], [1, 0, 1], [2, 1, 0]]}, False),
        ({"distance": [[0, 9, 2], [1, 0, 1], [50, 1, 3]]}, True),
        ({"distance": np.zeros((3, 3))}, True),
        ({"aisles": [[0, "J", 1], [1, "J", 2], [2, "J", 0], ["K", "L", 1]]}, True),
    ],
)
def test_boxes_never_overlap_and_invented_positions_are_called_schematic(floor, schematic):
    layout = two_rooms(grid=None, **floor)
    points = ground_of(layout).points[:3]
    away = points - np.roll(points, 1)
    assert np.maximum(abs(away.real) / boxes.BOX.real, abs(away.imag) / boxes.BOX.imag).min() > 1
    assert ("Positions are schematic" in words(drawn(plots.floor_plan, layout, MOVED))) == schematic


@pytest.mark.parametrize("count", [3, 30, 700])
def test_scaling_recovers_points_of_a_plane(count):
    points = np.random.default_rng(count).random((count, 2)) @ [3, 1j]
    distance = np.abs(points[:, np.newaxis] - points)
    found = positions.from_distances(distance)
    again = np.abs(found[:, np.newaxis] - found)
    assert np.abs(again / again.max() - distance / distance.max()).max() < 0.03
    assert len(set(positions.on_lattice(found, boxes.CELL))) == count


def test_a_map_is_drawn_only_where_costs_are_distances():
    rng = np.random.default_rng(0)
    customers, sites = rng.random((30, 1, 2)), rng.random((10, 2))
    for costs, remark in (
        (np.linalg.norm(customers - sites, axis=2), "Positions are schematic, fitted"),
        (rng.random((30, 10)), "Schematic: a longer line"),
    ):
        axes = drawn(plots.sites, plantopt.PMedian(service_cost=costs), {"sites": [2, 7]})
        assert {"Site 3", "Site 8"} <= set(words(axes))
        assert words(axes)[-1].startswith(remark)


def test_a_gantt_chart_has_setups_before_processing():
    stage = {"processing": [[2, 3]], "setup": [[[0, 9], [1, 0]]]}
    shop = plantopt.FlowShop(stages=[stage], due=[9, 3])
    schedule = {"machine": [[0, 0]], "start": [[4, 0]]}
    (panel,), axes = panels(shop, schedule), drawn(plots.gantt, shop, schedule)
    assert spans(panel, "setup") == [[3, 4, 0]]
    assert spans(panel, "processing") == [[4, 6, 0], [0, 3, 0]]
    assert [label.get_text() for label in axes.get_yticklabels()][1:] == ["Job 2", "Job 1"]
    assert ("early" in words(axes), "late" in words(axes)) == (True, False)


def test_a_gantt_chart_has_breaks_families_and_dates_and_no_skipped_stage():
    shop = plantopt.FlowShop(
        stages=[
            {"processing": [[10, 2]], "shifts": [[[6, 14]]]},
            {"processing": [[1, 1]], "skip": [0]},
        ],
        jobs=["WO-101", "WO-102"],
        family=[0, 0],
        families=["_Red"],
        makespan_weight=1,
        calendar_period=24,
        start_time="2027-01-11T00:00",
        time_unit="hour",
    )
    schedule = {"machine": [[0, 0], [-1, 0]], "start": [[6, 32], [0, 34]]}
    (panel,), axes = panels(shop, schedule), drawn(plots.gantt, shop, schedule)
    assert spans(panel, "break") == [[0, 6, 0], [14, 30, 0]]
    assert spans(panel, "family _Red") == [[6, 14, 0], [30, 32, 0], [32, 34, 0], [34, 35, 1]]
    dates = {each.get_position()[0]: each.get_text() for each in axes.get_xticklabels()}
    assert dates[30] == "Tue 12 Jan\n06:00"
    assert {"WO-101", "2", "Narrow bars leave out “WO-10”"} <= set(words(axes))


def test_a_family_named_after_a_colour_has_that_colour_and_no_other_family_has():
    names = ["Primer", "RED", "Dark blue", "Blue"]
    stages = [{"processing": [[1] * 4]}]
    shop = plantopt.FlowShop(stages=stages, family=[0, 1, 2, 3], families=names, makespan_weight=1)
    (panel,) = panels(shop, {"machine": [[0] * 4], "start": [[0, 1, 2, 3]]})
    hues = [360 * rgb_to_hsv(to_rgb(entry.fill))[0] for entry in panel.key[:4]]
    assert hues[1:] == pytest.approx([0, 240, 240]) and 20 < hues[0] < 180


def test_todays_layout_comes_first_and_a_new_department_is_no_move():
    today, first, _ = panels(two_rooms(), MOVED)
    assert (today.title, today.remark) == ("Today", "handling 20")
    assert positions_of(today)["Paint"].real > positions_of(first)["Paint"].real
    today, first, _ = panels(two_rooms(initial_layout=[0, None]), MOVED)
    assert "Paint" not in positions_of(today)
    assert ("new" in [each.label for each in first.key], first.remark[-10:]) == (True, "none moved")


def test_a_hall_is_drawn_to_scale_beside_todays():
    hall = example("floorplan")
    rectangles = hall.initial_layout.copy()
    rectangles[1] = [20, 1, 10, 7.5]
    today, plan = panels(hall, {"rectangles": [rectangles]})
    assert (spans(plan, "obstacle"), spans(plan, "moved")) == ([[22, 30, 15]], [[20, 30, 4.75]])
    assert positions_of(today)["Saw\n10 × 7"] == 25 + 3.5j
    assert plan.remark.endswith(" EUR, 1 moved")
    axes = drawn(plots.floor_plan, hall, {"rectangles": [rectangles]})
    assert ({"Saw\n10 × 7.5", "30", "18"} <= set(words(axes)), axes.get_aspect()) == (True, 1)


def test_a_map_has_north_up_each_town_once_and_the_loads():
    towns = plantopt.PMedian(
        sites=["North", "West", "East"],
        site_coordinates=[[-15, 179], [-17, 178], [-17, -179]],
        metric="great-circle",
        demand=[4, 4, 4],
        capacity=[9, 5, 5],
        split=True,
        p=2,
    )
    plan = {"sites": [0, 1], "shares": [[1, 0, 0], [0, 1, 0], [0.75, 0.25, 0]]}
    (panel,), (loads,) = panels(towns, plan), panels(towns, plan, 1)
    at = positions_of(panel)
    assert len(panel.labels) == len(at) == 6  # with the scale bar
    assert at["North\n7 of 9"].imag > at["East"].imag
    assert abs(at["East"] - at["West\n5 of 5"]) == pytest.approx(towns.distance[1, 2], rel=0.01)
    assert at["East"].real > at["West\n5 of 5"].real
    assert {"75%", "25%"} <= set(at)
    assert (spans(loads, "load"), spans(loads, "capacity")[0]) == (
        [[0, 7, 0], [0, 5, 1]],
        [0, 9, 0],
    )


def test_one_set_of_sites_is_drawn_once():
    points = np.random.default_rng(1).random((12, 2)) @ [2, 1j]
    distance, names = abs(points[:, np.newaxis] - points), list("ABCDEFGHIJKL")
    towns = plantopt.PMedian(service_cost=distance, sites=names, customers=names, p=2)
    (panel,) = panels(towns, {"sites": [0, 1]})
    assert sorted(label.texts[0] for label in panel.labels) == names
    plant = plantopt.Location(
        demand=np.ones((2, 12)),
        flow=[[0, 1], [0, 0]],
        distance=distance[:5, :5],
        customer_distance=distance[:, :5],
    )
    assert "Sites and the flows between facilities" not in [
        each.description for each in pictures(plant, {"sites": [0, 1]})
    ]
    (panel,) = panels(plant, {"sites": [0, 1]})
    assert sum(isinstance(each, drawing.Arrow) for each in panel.shapes) == 1


def test_opening_stock_has_a_column_of_its_own():
    data = example("cells").to_dict()
    data["parts"][0]["initial_inventory"] = 40
    shop = plantopt.Cells.from_dict(data)
    (panel,) = panels(shop, any_solution(shop), 1)
    assert panel.x.ticks[0].names[0] == "Opening stock"
    assert positions_of(panel)["40"] == 0.48


def test_cells_and_production_name_the_parts():
    shop = example("cells")
    plan = any_solution(shop) | {"produce": np.ones((3, 3)), "routes": [[[[0, 0], [1, 1]]] * 3] * 3}
    names = [each.name for each in shop.parts]
    assert [t.get_text() for t in drawn(plots.cells, shop, plan).get_xticklabels()] == names
    assert [t.get_text() for t in drawn(plots.production, shop, plan).get_yticklabels()] == names


def test_progress_runs_to_the_end_of_the_run():
    result = plantopt.Result.from_dict(proven(two_rooms(), MOVED), two_rooms())
    assert drawn(plots.progress, result).lines[0].get_xydata().tolist() == [
        [0.01, 46],
        [0.5, 23],
        [1, 23],
    ]
    empty = plantopt.Result(problem="layout", method="a", status="unknown", stopped_by="completed")
    assert not drawn(plots.progress, empty).lines


@pytest.mark.parametrize("problem", PROBLEMS)
def test_any_solution_of_any_tiny_instance_can_be_drawn(problem):
    tiny = importlib.import_module(f"tests.support.{problem.replace('-', '')}").tiny
    for seed in range(8):
        instance = tiny(seed)
        solution = any_solution(instance, seed)
        for picture in pictures(instance, solution):
            panel = picture.drawn(700)[0][-1]
            assert "NaN" not in interactive.chart(panel, picture)
            axes = drawn(static.show, panel)
            assert np.isfinite([picture.height, *axes.get_xlim(), *axes.get_ylim()]).all()


def test_a_long_name_keeps_both_ends():
    text = labels.cut("Assembly line number 12", 60, 8)
    assert (text[:5], text[-3:], labels.width(text, 8) <= 60) == ("Assem", " 12", True)


def test_bad_arguments_are_explained():
    with pytest.raises(plantopt.InputError, match="expected a FlowShop"):
        drawn(plots.gantt, two_rooms(), MOVED)
    with pytest.raises(plantopt.InputError, match="period is 2"):
        drawn(plots.floor_plan, two_rooms(), MOVED, period=2)


def test_pyplot_is_left_alone():
    script = "import sys, plantopt.plots, plantopt.reports.page; print(sorted(sys.modules))"
    assert "pyplot" not in subprocess.check_output([sys.executable, "-c", script], text=True)


def test_letters_that_the_usual_font_lacks_come_from_another():
    name = "\N{MATHEMATICAL SCRIPT CAPITAL A}"  # which Matplotlib's STIX fonts have
    axes = drawn(plots.floor_plan, two_rooms(departments=[name, "B"]), MOVED)
    axes.figure.draw_without_rendering()
    assert [len(t.get_fontfamily()) for t in axes.texts if t.get_text() == name] == [2]


@pytest.mark.parametrize(
    ("problem", "size"),
    [
        ("layout", {"departments": 120, "periods": 14}),
        ("location", {"facilities": 40, "sites": 90, "customers": 80}),
        ("p-median", {"customers": 500, "sites": 200, "p": 70}),
        ("floorplan", {"departments": 150, "periods": 14}),
        ("grouping", {"machines": 150, "families": 5}),
        ("flowshop", {"jobs": 150, "stages": 10}),
        ("cells", {"parts": 70, "machines": 30, "periods": 14}),
    ],
)
def test_large_instances_are_drawn_with_fewer_names(problem, size):
    instance = plantopt.generate(problem, **size)
    found = pictures(instance, any_solution(instance))
    assert ("of 14 periods" in found[0].remark) == ("periods" in size)
    for picture in found:
        axes = Figure(figsize=(2, 1.5)).subplots()
        picture.panels[0](panel := static.empty_panel(axes))
        static.show(axes, panel)
        assert len(axes.texts) + len(axes.get_yticks()) + len(axes.get_xticks()) < 60
