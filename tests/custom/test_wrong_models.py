"""A mistake in `model`, `read` or `load` is reported, and never becomes a proof."""

import numpy as np
import pyomo.environ as pyo
import pytest

import plantopt
from tests.support.custom import lots, ordering

RIGHT = lots(4, seed=2)


def with_model(change, custom=RIGHT):
    def model():
        m = custom.model()
        change(m)
        return m

    return custom.replace(model=model)


def too_strict(m):
    m.too_strict = pyo.Constraint(expr=m.lot[0] + m.lot[1] <= 0)


def scaled(factor):
    return lambda m: m.total.set_value(factor * m.total.expr)


WRONG = {
    "strict": (with_model(too_strict), "breaks too_strict by"),
    "bound": (with_model(lambda m: m.lot[0].setub(-1)), "load sets lot[0] to"),
    "fixed": (with_model(lambda m: m.lot[0].fix(-1)), "load sets lot[0] to"),
    "loose": (with_model(lambda m: m.capacity.deactivate()), "is infeasible"),
    "dearer": (with_model(scaled(0.9)), "a difference of"),
    "cheaper": (with_model(scaled(1.1)), "a difference of"),
    "read": (RIGHT.replace(read=lambda m: RIGHT.read(m)[::-1]), "as read gives it"),
    "load": (RIGHT.replace(load=lambda m, values: RIGHT.load(m, values[::-1])), ""),
    "no values": (RIGHT.replace(load=lambda m, values: None), "a difference of"),
}


@pytest.mark.parametrize("mistake", WRONG)
def test_a_mistake_is_caught(mistake):
    custom, words = WRONG[mistake]
    result = plantopt.solve(custom, "milp")
    (note,) = (each for each in result.notes if "disagrees" in each)
    assert "the problem 'lots'" in note and words in note, note
    assert result.bound is None and result.status in ("feasible", "unknown")


def test_a_model_that_cuts_off_only_the_best_of_many_solutions_is_caught():
    custom = ordering(7, seed=4)
    best = plantopt.solve(custom, iterations=10).objective

    def not_the_best(m):
        m.cut = pyo.Constraint(expr=m.total.expr >= best + 1)

    result = plantopt.solve(with_model(not_the_best, custom), "milp")
    assert result.details["model_disagrees"] == "ordering" and result.bound is None


def test_a_model_that_admits_nothing_is_no_proof_of_infeasibility():
    def impossible(m):
        m.too_many = pyo.Constraint(expr=sum(m.lot.values()) >= 99)

    assert plantopt.solve(with_model(impossible), "milp").status != "infeasible"


def test_a_model_without_load_gives_solutions_but_no_proof():
    result = plantopt.solve(RIGHT.replace(load=None), "milp")
    assert (result.status, result.bound) == ("feasible", None) and "has no load" in result.notes[0]


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_a_model_that_maximises_is_refused(method):
    with pytest.raises(plantopt.InputError, match="maximises"):
        plantopt.solve(with_model(lambda m: m.total.set_sense(pyo.maximize)), method)


@pytest.mark.parametrize("number", [np.inf, np.nan])
def test_a_number_that_is_not_finite_is_named(number):
    for change, words in (
        (lambda m: m.total.set_value(number * m.off[1]), r"objective, the coefficient of off\[1\]"),
        (lambda m: m.total.set_value(m.off[1] + number), "objective, the constant"),
        (lambda m: m.above[2].set_value(number * m.off[2] >= 1), r"constraint above\[2\]"),
    ):
        with pytest.raises(plantopt.InputError, match=words):
            plantopt.solve(with_model(change), "milp")


@pytest.mark.parametrize("part", ["model", "read", "load"])
def test_an_error_comes_with_the_users_traceback(part):
    with pytest.raises(plantopt.InputError, match=rf"(?s)the {part} of the problem.*np\.no_such"):
        plantopt.solve(RIGHT.replace(**{part: lambda *_: np.no_such_name}), "milp")


def test_the_users_own_model_is_left_as_it_is():
    kept = RIGHT.model()
    assert plantopt.solve(RIGHT.replace(model=lambda: kept), "milp").status == "optimal"
    assert kept.total.active and kept.lot[0].value is None
