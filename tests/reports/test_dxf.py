from pathlib import Path

import ezdxf
import numpy as np
import pytest
from ezdxf.tools.text import caret_decode

import plantopt
from plantopt.reports.floorplan.dxf import literal
from tests.support.reports import MOVED, any_solution, awkward, example, two_rooms


def drawing(hall, solution, folder):
    plantopt.report(hall, solution, folder / "plan.dxf")
    document = ezdxf.readfile(folder / "plan.dxf")
    assert not document.audit().has_errors
    return document, document.modelspace().groupby("layer")


def test_a_drawing_has_the_true_rectangles_on_layers(tmp_path):
    hall = example("floorplan")
    rectangles = hall.initial_layout.copy()
    rectangles[1] = [20, 1, 10, 7.5]
    document, layers = drawing(hall, {"rectangles": [rectangles]}, tmp_path)
    assert list(layers["FLOOR"][0].vertices()) == [(0, 0), (30, 0), (30, 18), (0, 18)]
    assert list(layers["OBSTACLES"][1].vertices())[::2] == [(22, 12), (30, 18)]
    assert list(layers["TODAY"][1].vertices())[::2] == [(20, 0), (30, 7)]
    assert list(layers["PLAN-1"][1].vertices())[::2] == [(20, 1), (30, 8.5)]
    assert tuple(each.dxf.text for each in layers["PLAN-1-NAMES"]) == hall.departments
    measured = [each.get_measurement() for each in layers["PLAN-1-DIMENSIONS"]]
    assert measured == pytest.approx(rectangles[:, 2:].ravel())
    assert len(layers["PLAN-1-FLOWS"]) == 6
    assert [document.layers.get(each).is_on() for each in ("PLAN-1", "TODAY")] == [True, False]


def test_names_stay_text(tmp_path):
    names = [r"A\PB {\H9;x}", "x^J y", "焊接", "two\nlines", "50% off"]
    hall = example("floorplan").replace(departments=names)
    _, layers = drawing(hall, {"rectangles": [hall.initial_layout]}, tmp_path)
    assert {each.dxftype() for each in layers["PLAN-1-NAMES"]} == {"TEXT"}
    shown = [caret_decode(each.dxf.text) for each in layers["PLAN-1-NAMES"]]
    assert shown == [name.replace("\n", r"\n") for name in names]
    assert literal(r"%%d %<x>% \U+0041") == r"%%%%%%d %%%<x>%%% \U+005CU+0041"
    hall = awkward("floorplan")
    assert len(drawing(hall, any_solution(hall), tmp_path)[1]["PLAN-1-NAMES"]) == 5


def test_what_cannot_be_drawn_is_refused(tmp_path):
    with pytest.raises(plantopt.InputError, match="only a floorplan can be written as DXF"):
        plantopt.report(two_rooms(), MOVED, tmp_path / "a.dxf")
    empty = plantopt.Result(problem="floorplan", method="a", status="unknown", stopped_by="proof")
    with pytest.raises(plantopt.InputError, match="no solution to draw"):
        plantopt.report(example("floorplan"), empty, tmp_path / "a.dxf")
    assert not list(tmp_path.iterdir())


def test_zones_are_drawn_and_named_in_the_unit_of_the_sheets(tmp_path):
    hall = plantopt.read(Path(__file__).parents[2] / "examples" / "hall.xlsx")
    plan = {"rectangles": np.nan_to_num(hall.initial_layout, nan=1)}
    document, layers = drawing(hall, plan, tmp_path)
    assert document.units == ezdxf.units.M
    outlines = [each for each in layers["ZONES"] if each.dxftype() == "LWPOLYLINE"]
    assert [list(each.vertices())[::2] for each in outlines] == [
        [(0, 12), (48, 16)],
        [(0, 16), (28, 28)],
    ]
    assert [each.dxf.text for each in layers["ZONES-NAMES"]] == ["Main aisle", "Crane bay"]
    assert drawing(hall.replace(length_unit="ft"), plan, tmp_path)[0].units == ezdxf.units.FT
