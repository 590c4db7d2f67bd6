"""Correct rules whose models are written in ways that could mislead a proof."""

import numpy as np
import pyomo.environ as pyo
import pytest

import plantopt
from plantopt.run.context import Run

LAYOUT = plantopt.Layout(flow=np.random.default_rng(2).integers(0, 30, (2, 3, 3)), grid=[1, 3])
SHOP = plantopt.FlowShop(
    stages=[{"processing": [[4, 2, 6]]}, {"processing": [[1, 7, 2]]}], makespan_weight=1
)


def test_a_very_low_least_cost_widens_no_tolerance():
    reward = plantopt.Rule("reward", cost=lambda *_: -1, least_cost=-1e12)
    run = Run(LAYOUT.with_rules(reward))
    run.offer(LAYOUT.solution({"locations": [[0, 1, 2]] * 2}))
    run.offer_bound(run.objective - 1)
    assert not run.proven and run.bound < run.objective


def test_a_cost_of_0_is_proven_beside_a_reward_that_does_not_pay():
    reward = plantopt.Rule(
        "reward",
        cost=lambda _, plan: -200 * (1 in plan.sites),
        model=lambda _, m: -200 * m.open[1],
        least_cost=-200,
    )
    variant = plantopt.PMedian(service_cost=[[0, 500]], p=1).with_rules(reward)
    result = plantopt.solve(variant, "milp")
    assert (result.status, result.objective) == ("optimal", 0)


@pytest.mark.parametrize("rounded", [float, int])
def test_the_horizon_is_no_deadline(rounded):
    def rows(_, m):
        deadline = {0: 20, 1: rounded(m.horizon), 2: rounded(m.horizon)}
        m.deadline = pyo.Constraint(range(3), rule=lambda m, j: m.end[1, j] <= deadline[j])
        m.cooling = pyo.Constraint(expr=m.end[1, 1] - 7 >= m.end[0, 1] + 100)

    def violation(_, schedule):
        start = schedule.start
        return max(start[1, 0] + 1 - 20, 0) + max(start[0, 1] + 102 - start[1, 1], 0)

    variant = SHOP.with_rules(plantopt.Rule("cooling", violation=violation, model=rows))
    result = plantopt.solve(variant, "milp")
    assert (result.status, result.objective) == ("optimal", 109)


def test_a_limit_that_grows_with_the_horizon_is_not_pursued_for_ever():
    def rows(_, m):
        m.wait = pyo.Var(bounds=(2, m.horizon))
        m.waits = pyo.Constraint(expr=m.end[0, 0] - 4 >= m.wait)

    rule = plantopt.Rule("wait", violation=lambda _, s: max(2 - s.start[0, 0], 0), model=rows)
    shop = SHOP.replace(makespan_weight=None, due=[5, 99, 99], earliness_weight=0)
    open_ended = shop.replace(tardiness_weight=[1, 0, 0]).with_rules(rule)
    result = plantopt.solve(open_ended, "milp")
    assert (result.status, result.objective) == ("feasible", 2)
    assert plantopt.solve(shop.with_rules(rule), "milp").status == "optimal"


def raises_its_upper_bound(m):
    m.x[0, 0, 1].setub(1)
    m.there = pyo.Constraint(expr=m.x[0, 0, 1] == 1)


@pytest.mark.parametrize(
    "change",
    [lambda m: m.x[0, 0, 1].fix(1), lambda m: m.x[0, 0, 1].setlb(1), raises_its_upper_bound],
)
def test_an_entry_that_no_solution_can_use_stays_0(change):
    model = plantopt.Model(LAYOUT.replace(forbidden=[[0, 1]]))
    change(model.pyomo)
    assert model.solve().status == "infeasible"


def with_a_row_called(name, instance):
    def rows(_, m):
        setattr(m, name, pyo.Constraint(expr=m.x[0, 0, 0] <= 1))

    return instance.with_rules(plantopt.Rule("row", violation=lambda *_: 0, model=rows))


def test_a_name_that_another_model_uses_is_free():
    for name in "shift", "unit":
        assert plantopt.solve(with_a_row_called(name, LAYOUT), "milp").status == "optimal"
    with pytest.raises(plantopt.InputError, match="'horizon'; choose another name"):
        plantopt.Model(with_a_row_called("horizon", SHOP))


def test_a_rule_on_times_holds_far_from_0():
    def rows(_, m):
        m.no_wait = pyo.Constraint(
            range(3), rule=lambda m, j: m.end[1, j] == m.end[0, j] + m.busy[1, j]
        )

    def waits(_, schedule):
        return np.abs(schedule.start[1] - schedule.start[0] - [4, 2, 6]).sum()

    shop = SHOP.replace(release=[1.7e9] * 3, makespan_weight=None, flow_time_weight=1)
    variant = shop.with_rules(plantopt.Rule("no wait", violation=waits, model=rows))
    result = plantopt.solve(variant, "milp")
    assert (result.status, result.objective) == ("optimal", 5 + 13 + 15)


def test_a_time_indexed_rule_is_exported_with_a_warning_and_read_back(tmp_path, caplog):
    def tariff(start):
        return 100 * (start < 30)

    def rows(_, m):
        times = range(int(m.horizon) + 1)
        m.starts_at = pyo.Var(times, domain=pyo.Binary)
        m.once = pyo.Constraint(expr=sum(m.starts_at.values()) == 1)
        m.then = pyo.Constraint(expr=m.end[0, 0] - 4 == sum(t * m.starts_at[t] for t in times))
        return sum(tariff(t) * m.starts_at[t] for t in times)

    rule = plantopt.Rule("energy", cost=lambda _, s: tariff(s.start[0, 0]), model=rows)
    shop = plantopt.FlowShop(stages=[{"processing": [[4]]}], makespan_weight=1).with_rules(rule)
    _, start = plantopt.export(shop, tmp_path, start={"machine": [[0]], "start": [[30]]})
    assert "only schedules that end by 34" in caplog.text
    assert plantopt.check(shop, start).objective == 34
