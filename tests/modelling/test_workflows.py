"""Ways of working with a `Model`: naming, fixing, loading, and solving again."""

import logging

import pyomo.core as pyo
import pytest

import plantopt
from plantopt import InputError

NETWORK = plantopt.PMedian(service_cost=[[1, 10, 20]] * 3 + [[9, 1, 5]], p=2)


def two_jobs(**keys):
    return plantopt.FlowShop(stages=[{"processing": [[3, 4]]}], due=[3, 7], **keys)


def with_shifts(**keys):
    stage = {"processing": [[3, 4]], "shifts": [[[0, 8]]]}
    return plantopt.FlowShop(stages=[stage], calendar_period=24, **keys)


def verdict(model):
    result = model.solve(workers=1)
    return result.status, pytest.approx(result.objective)


def test_a_constraint_may_be_called_symmetry():
    model = plantopt.Model(NETWORK)
    model.pyomo.symmetry = pyo.Constraint(expr=model.pyomo.open[0] <= 0)
    assert verdict(model) == ("optimal", 31)


def test_a_variable_may_have_a_name_from_another_formulation():
    model = plantopt.Model(NETWORK, "radius")
    model.pyomo.serve = pyo.Var(bounds=(0, 0))
    model.pyomo.rule = pyo.Constraint(expr=model.pyomo.open[0] <= model.pyomo.serve)
    assert verdict(model) == ("optimal", 31)
    assert pyo.value(model.pyomo.cost) == pytest.approx(31)


def test_variables_that_no_cost_needs_have_their_values_after_a_solve():
    model = plantopt.Model(NETWORK, "radius")
    result = model.solve()
    assert pyo.value(model.pyomo.cost) == pytest.approx(result.objective)
    assert model.solution().served_by.tolist() == [0, 0, 0, 1]
    model = plantopt.Model(two_jobs())
    model.solve()
    assert model.pyomo.makespan.value == pytest.approx(7)


def test_a_domain_with_gaps_is_refused():
    model = plantopt.Model(two_jobs())
    model.pyomo.slot = pyo.Var(domain=pyo.RangeSet(0, 20, 5))
    model.pyomo.rule = pyo.Constraint(expr=model.pyomo.end[0, 0] == model.pyomo.slot)
    with pytest.raises(InputError, match="the domain of slot"):
        model.solve()


def test_a_variable_that_is_fixed_without_a_value_is_refused():
    model = plantopt.Model(NETWORK)
    model.pyomo.open[0].fix()
    with pytest.raises(InputError, match=r"open\[0\] is fixed but has no value"):
        model.solve()


def test_a_replaced_model_is_refused():
    model = plantopt.Model(NETWORK)
    model.pyomo = model.pyomo.clone()
    with pytest.raises(InputError, match="change it in place"):
        model.solve()


def test_any_working_interval_within_the_horizon_can_be_chosen():
    model = plantopt.Model(with_shifts(makespan_weight=1), horizon=200)
    assert verdict(model) == ("optimal", 7)
    assert pyo.value(sum(model.pyomo.ends_in.values())) == 2
    model.pyomo.ends_in[0, 0, 0, 6].fix(1)
    assert verdict(model) == ("optimal", 6 * 24)


def test_a_horizon_may_lie_just_after_a_break():
    model = plantopt.Model(with_shifts(due=[3, 7], earliness_weight=1), horizon=96.3)
    model.pyomo.rule = pyo.Constraint(expr=model.pyomo.end[0, 0] >= 96.2)
    assert verdict(model) == ("optimal", 93.2)


@pytest.mark.parametrize("bound", ["as built", None, 5])
def test_loading_keeps_the_times_of_a_schedule(bound):
    model = plantopt.Model(two_jobs())
    if bound != "as built":
        model.pyomo.end.setub(bound)
    model.load({"machine": [[0, 0]], "start": [[96, 0]]})
    assert [end.value for end in model.pyomo.end.values()] == [99, 4]


def test_a_variable_without_a_cost_holds_its_true_value():
    model = plantopt.Model(two_jobs(earliness_weight=0, tardiness_weight=0, flow_time_weight=1))
    model.pyomo.rule = pyo.Constraint(expr=model.pyomo.end[0, 0] >= 9)
    assert verdict(model) == ("optimal", 13)
    assert [each.value for each in model.pyomo.earliness.values()] == pytest.approx([0, 3])
    assert [each.value for each in model.pyomo.tardiness.values()] == pytest.approx([6, 0])


def test_an_exported_objective_that_rewards_waiting_is_told_of_the_horizon(tmp_path, caplog):
    model = plantopt.Model(two_jobs())
    model.pyomo.cost.expr = -model.pyomo.end[0, 0]
    with caplog.at_level(logging.WARNING, "plantopt"):
        model.export(tmp_path)
    assert "holds only schedules that end by" in caplog.text


@pytest.mark.parametrize("is_changed", [False, True])
def test_a_floor_plan_can_be_fixed_where_it_was_solved(is_changed):
    hall = plantopt.generate("floorplan", departments=3, periods=1, seed=5)
    model = plantopt.Model(hall.replace(metric="euclidean"))
    centre = model.pyomo.centre
    if is_changed:
        model.pyomo.rule = pyo.Constraint(expr=centre[0, 0, 0] <= centre[0, 1, 0])
    first = model.solve(workers=1)
    centre.fix()
    assert verdict(model) == ("optimal", first.objective)
