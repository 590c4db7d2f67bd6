"""Random linear constraints on each problem's `Model`, against brute force."""

import math

import numpy as np
import pytest

import plantopt
from tests.support import constrained, linear_rows

TRIALS_PER_INSTANCE = 6


def trial(kind, seed):
    subject = constrained.subject(kind, seed // TRIALS_PER_INSTANCE)
    model = plantopt.Model(subject.instance, subject.formulation)
    constraints = linear_rows.random_constraints(np.random.default_rng(seed), subject, model.pyomo)
    linear_rows.add(model.pyomo, constraints)
    result, optimum = model.solve(workers=1), subject.optimum(constraints)
    precision = {"rel": 1e-3, "abs": 1e-2} if kind == "Halls" else {"rel": 1e-6, "abs": 1e-4}

    if result.solution is not None:
        plan = subject.instance.solution(result.solution).to_dict()
        if kind == "Medians" and "served_by" not in plan:
            sites = np.array(plan["sites"])
            plan["served_by"] = sites[subject.instance.service_cost[:, sites].argmin(axis=1)]
        assert linear_rows.keeps(constraints, subject.values(plan)), constraints
        assert plantopt.check(subject.instance, result).objective == result.objective
    if result.status in ("feasible", "unknown"):
        # Only a flow shop may lack a proof, when nothing limits its times.
        assert "Only schedules that end by" in " ".join(result.notes), (constraints, result.notes)
        bound = result.bound or 0
        assert optimum is None or bound <= optimum or bound == pytest.approx(optimum, **precision)
    elif optimum is None:
        assert result.status == "infeasible", constraints
    else:
        assert result.objective == pytest.approx(optimum, **precision), constraints
    return result.status


@pytest.mark.parametrize("kind", constrained.KINDS)
def test_added_constraints_agree_with_brute_force(kind):
    statuses = [trial(kind, seed) for seed in range(48 if kind == "FlowShops" else 24)]
    assert statuses.count("optimal") >= math.ceil(len(statuses) / 3)
