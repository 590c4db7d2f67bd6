"""What a rule is, and what the entry points do with a variant."""

import itertools
import json
import math
import re
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import plantopt
from plantopt.problems import PROBLEMS
from tests.support import tiny

LAYOUT = plantopt.Layout(flow=np.random.default_rng(2).integers(0, 30, (3, 4, 4)), grid=[1, 4])
SHOP = plantopt.FlowShop(
    stages=[{"processing": [times]} for times in ([4, 2, 6, 3], [1, 7, 2, 5], [5, 1, 3, 4])],
    makespan_weight=1,
)


def moves(plan):
    return (plan.locations[1:] != plan.locations[:-1]).sum(axis=1)


def few_moves(most=2):
    def rows(layout, m):
        m.few_moves = pyo.Constraint(
            range(1, len(layout.periods)), rule=lambda m, t: sum(m.arrive[t, :, :]) <= most
        )

    def violation(layout, plan):
        return np.maximum(moves(plan) - most, 0).sum()

    return plantopt.Rule("few moves", violation=violation, model=rows)


def cheapest_with_few_moves():
    layouts = [np.array(each) for each in itertools.permutations(range(4))]
    handling = [
        [(flow * LAYOUT.distance[np.ix_(each, each)]).sum() for each in layouts]
        for flow in LAYOUT.flow
    ]
    near = np.array([[(one != other).sum() <= 2 for other in layouts] for one in layouts])
    best = np.array(handling[0])
    for costs in handling[1:]:
        best = np.where(near, best, np.inf).min(axis=1) + costs
    return best.min()


def test_a_variant_is_solved_checked_and_bounded():
    variant, optimum = LAYOUT.with_rules(few_moves()), cheapest_with_few_moves()
    free = plantopt.solve(LAYOUT)
    assert free.objective < optimum
    result = plantopt.solve(variant)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert plantopt.bound(variant).bound == optimum
    (violation,) = plantopt.check(variant, free).violations
    assert violation.startswith("the rule 'few moves' is broken by")
    assert variant.evaluate(free.solution).amounts["few moves"] >= 1
    assert LAYOUT.rules == () and "rules" not in LAYOUT.features


def test_a_solution_that_meets_the_bound_without_the_rules_is_proven():
    bonus = plantopt.Rule("bonus", cost=lambda *_: -1e6, least_cost=-1e6)
    result = plantopt.solve(LAYOUT.with_rules(bonus))
    assert result.status == "optimal" and result.breakdown["bonus"] == -1e6
    assert result.objective == plantopt.solve(LAYOUT).objective - 1e6 < 0
    again = plantopt.Result.from_dict(json.loads(json.dumps(result.to_dict())), LAYOUT)
    assert (again.objective, again.bound, again.gap) == (result.objective, result.bound, 0)


def test_an_instance_without_solutions_has_none_under_a_rule():
    crowded = LAYOUT.replace(apart=[[0, 1, 9]])
    assert plantopt.solve(crowded.with_rules(few_moves())).status == "infeasible"


def test_a_seed_and_iterations_give_the_same_answer():
    variant = plantopt.generate("layout", departments=9, periods=3).with_rules(few_moves())
    first, second = (plantopt.solve(variant, iterations=5, seed=4) for _ in range(2))
    assert first.solution == second.solution and first.status == "feasible"


def test_a_method_that_cannot_take_a_rule_says_which_can():
    variant = LAYOUT.with_rules(
        plantopt.Rule("even", cost=lambda _, plan: plan.locations[0, 0] % 2)
    )
    with pytest.raises(
        plantopt.InputError, match="'dp' does not support 'rules'; use auto, search, ga"
    ):
        plantopt.solve(variant, "dp")
    with pytest.raises(plantopt.InputError, match="give 'even' a model, or use auto"):
        plantopt.solve(variant, "milp")
    with pytest.raises(plantopt.InputError, match="rules without a model"):
        plantopt.Model(variant)


def test_a_variant_is_not_written_and_keeps_its_rules_when_changed(tmp_path):
    variant = LAYOUT.with_rules(few_moves())
    with pytest.raises(plantopt.InputError, match="cannot hold the code"):
        plantopt.write(variant, tmp_path / "variant.json")
    assert variant.replace(discount_rate=0.1).rules == variant.rules


def test_the_fingerprint_covers_code_and_values():
    same, other = (LAYOUT.with_rules(few_moves(most)).fingerprint for most in (2, 3))
    assert LAYOUT.with_rules(few_moves(2)).fingerprint == same
    edited = plantopt.Rule("few moves", violation=lambda *_: 0, model=few_moves().model)
    assert len({same, other, LAYOUT.with_rules(edited).fingerprint, LAYOUT.fingerprint}) == 4


def divides_by_zero(layout, plan):
    return 1 // 0


@pytest.mark.parametrize("part", ["cost", "violation", "model", "repair"])
def test_an_error_names_the_rule_and_shows_the_traceback(part):
    variant = LAYOUT.with_rules(plantopt.Rule("faulty", **{part: divides_by_zero}))
    with pytest.raises(plantopt.InputError) as error:
        plantopt.solve(variant, "milp" if part == "model" else "search", time_limit=5)
    message = str(error.value)
    assert message.startswith(f"the {part} of the rule 'faulty' failed")
    assert "in divides_by_zero\n    return 1 // 0" in message and 'rules.py", line' in message
    assert message.count("File ") == 1


def replaces_a_constraint(_, m):
    m.del_component(m.arriving)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"cost": lambda *_: -1}, "below its least_cost of 0"),
        ({"cost": lambda *_: math.nan}, "must be one finite number"),
        ({"cost": lambda _, plan: moves(plan)}, "must be one finite number"),
        ({"violation": lambda *_: -2}, r"return max\(0"),
        (
            {"violation": lambda *_: 1, "repair": lambda *_: {"locations": [0]}},
            "repair of the rule",
        ),
        ({"model": lambda _, m: m.x[0, 0, 0] <= 0}, "must return the expression of its cost"),
        ({"model": lambda _, m: m.x[0, 0, 0] * m.x[0, 1, 1]}, "must be linear"),
        ({"model": replaces_a_constraint}, "has a component 'arriving'"),
        ({"model": lambda _, m: m.arriving.deactivate()}, "may only add"),
    ],
)
def test_a_function_that_breaks_its_contract_is_refused(parts, message):
    variant = LAYOUT.with_rules(plantopt.Rule("odd", **parts))
    with pytest.raises(plantopt.InputError, match=message):
        plantopt.solve(variant, "milp" if "model" in parts else "search", time_limit=5)


def test_bad_rules_are_refused():
    for make in (
        lambda: plantopt.Rule(""),
        lambda: plantopt.Rule("a", cost=3),
        lambda: plantopt.Rule("a", least_cost=-1),
        lambda: LAYOUT.with_rules(few_moves),
        lambda: LAYOUT.with_rules(plantopt.Rule("moves")),
        lambda: LAYOUT.with_rules(few_moves()).with_rules(few_moves()),
    ):
        with pytest.raises(plantopt.InputError):
            make()


def solved_by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(path))
    highs.run()
    return highs


def test_a_variant_is_exported_and_its_solution_read_back(tmp_path):
    toll = plantopt.Rule(
        "toll", cost=lambda _, plan: 7 + moves(plan)[0] * 0, model=lambda *_: 7, least_cost=7
    )
    variant = LAYOUT.with_rules(few_moves(), toll)
    highs = solved_by_highs(plantopt.export(variant, tmp_path, time_limit=0.1)[0])
    assert highs.getObjectiveValue() == pytest.approx(cheapest_with_few_moves() + 7, rel=1e-4)
    highs.writeSolution(str(tmp_path / "best.sol"), 0)
    verdict = plantopt.check(variant, tmp_path / "best.sol")
    assert verdict.objective == pytest.approx(highs.getObjectiveValue())


def test_the_model_of_a_variant_takes_further_constraints():
    model = plantopt.Model(LAYOUT.with_rules(few_moves()))
    with pytest.raises(plantopt.InputError, match="no values"):
        model.solution()
    assert model.solve().objective == cheapest_with_few_moves()
    model.pyomo.stay = pyo.Constraint(expr=sum(model.pyomo.arrive.values()) == 0)
    result = model.solve()
    assert result.status == "optimal" and not moves(result.solution).any()
    assert model.solution() == result.solution


@pytest.mark.parametrize("problem", PROBLEMS)
def test_the_terms_are_the_lines_of_the_breakdown(problem):
    compared = 0
    for seed in range(8):
        instance = tiny(problem, seed)
        found = plantopt.solve(instance, "search", iterations=1, workers=1)
        if found.solution is not None:
            model = plantopt.Model(instance)
            model.load(found)
            terms = {line: pyo.value(each) for line, each in model.pyomo.terms.items()}
            assert terms == pytest.approx(dict.fromkeys(terms, 0) | found.breakdown, abs=1e-6)
            assert plantopt.check(instance, model.solution()).objective == pytest.approx(
                found.objective
            )
            compared += 1
    assert compared >= 3


def test_the_named_variables_exist_where_they_cost_nothing():
    hall = plantopt.Model(
        plantopt.FloorPlan(floor=[9, 9], area=[1, 1, 1], flow=np.zeros((2, 3, 3)))
    ).pyomo
    assert len(hall.moved) == 6 and len(hall.offset) == 12
    layout = plantopt.Model(LAYOUT.replace(fixed=[[0, 0]], move_cost_per_distance=[1] * 4)).pyomo
    assert len(layout.x) == 48 and len(layout.arrive) == 32 and layout.x[0, 0, 1].ub == 0
    medians = plantopt.Model(plantopt.generate("p-median", seed=1), "radius")
    assert len(medians.pyomo.serve) == medians.instance.service_cost.size
    shop = plantopt.Model(SHOP.replace(makespan_weight=None, due=[9] * 4)).pyomo
    assert len(shop.follows) == 48 and len(shop.flow_time) == 4 and len(shop.makespan) == 1


def test_the_manual_names_only_variables_that_the_models_have():
    page = (Path(__file__).parents[2] / "docs/reference/rules.md").read_text(encoding="utf-8")
    table = re.findall(r"^\| `([a-z-]+)` \| (.*?) \|", page.partition("### The variables")[2], re.M)
    instances = {problem: plantopt.generate(problem) for problem, _ in table}
    instances["location"] = plantopt.Location(service_cost=np.ones((2, 2, 2)))
    models = {problem: plantopt.Model(each).pyomo for problem, each in instances.items()}
    assert len(models) >= 6
    for problem, variables in table:
        for name, indices in re.findall(r"`(\w+)(\[.*?\])?`", variables):
            assert models[problem].component(name).dim() == len(re.findall(r"\w+", indices)), name


def waits(shop, schedule):
    times = np.array([stage.processing[0] for stage in shop.stages])
    return (schedule.start[1:] - schedule.start[:-1] - times[:-1]).sum()


def no_wait_rows(shop, m):
    m.no_wait = pyo.Constraint(
        range(1, 3), range(4), rule=lambda m, s, j: m.end[s, j] == m.end[s - 1, j] + m.busy[s, j]
    )


def without_waits(order):
    times = np.array([stage.processing[0] for stage in SHOP.stages])
    offsets, start, free = times.cumsum(axis=0) - times, np.zeros((3, 4)), np.zeros(3)
    for job in order:
        start[:, job] = offsets[:, job] + (free - offsets[:, job]).max()
        free = start[:, job] + times[:, job]
    return {"machine": np.zeros((3, 4), int), "start": start}


@pytest.mark.parametrize("method", ["milp", "auto", "search", "ga"])
def test_a_no_wait_shop_reaches_the_optimum_of_its_orders(method):
    rule = plantopt.Rule(
        "no wait",
        violation=waits,
        model=no_wait_rows,
        repair=lambda _, schedule: without_waits(schedule.start[0].argsort()),
    )
    orders = itertools.permutations(range(4))
    optimum = min(SHOP.evaluate(without_waits(order)).objective for order in orders)
    iterations = None if method in ("milp", "auto") else 2
    result = plantopt.solve(SHOP.with_rules(rule), method, iterations=iterations)
    assert result.objective == optimum > plantopt.solve(SHOP).objective
    assert result.status == ("feasible" if iterations else "optimal")


def late_or_early(shop, m):
    """Job 0 starts by time 1 or from time 500. The big-M comes from the model's horizon."""
    m.late = pyo.Var(domain=pyo.Binary)
    m.either = pyo.Constraint(expr=m.end[0, 0] - 4 <= 1 + m.horizon * m.late)
    m.other = pyo.Constraint(expr=m.end[0, 0] - 4 >= 500 * m.late)


def test_a_rule_is_applied_anew_at_a_longer_horizon():
    def violation(_, schedule):
        return max(min(schedule.start[0, 0] - 1, 500 - schedule.start[0, 0]), 0)

    shop = SHOP.replace(release=[2, 0, 0, 0])
    variant = shop.with_rules(plantopt.Rule("window", violation=violation, model=late_or_early))
    for result in plantopt.solve(variant, "milp"), plantopt.Model(variant).solve():
        assert (result.status, result.objective) == ("optimal", 510)


def test_times_that_nothing_limits_get_no_proof_without_a_horizon():
    def lead(_, schedule):
        return max(3 - (schedule.start[0, 1] - schedule.start[0, 0]), 0)

    def rows(_, m):
        m.lead = pyo.Constraint(expr=(m.end[0, 1] - 2) - (m.end[0, 0] - 4) >= 3)

    shop = SHOP.replace(makespan_weight=None, due=[10, 10, 99, 99], tardiness_weight=[1, 1, 0, 0])
    rule = plantopt.Rule("lead", violation=lead, model=rows)
    open_ended = plantopt.solve(shop.with_rules(rule), "milp")
    assert open_ended.status == "feasible" and "horizon=" in " ".join(open_ended.notes)
    limited = plantopt.solve(shop.with_rules(rule, horizon=200), "milp")
    assert (limited.status, limited.objective) == ("optimal", open_ended.objective)
    assert plantopt.solve(shop.with_rules(rule, horizon=12), "milp").status == "infeasible"
