"""The machines' costs: their meaning, and the methods and bounds against enumeration."""

import numpy as np
import pytest

import plantopt
from plantopt import FlowShop
from plantopt.exact.flowshop.branch_and_bound import BranchAndBound
from plantopt.exact.flowshop.enumeration import Enumeration
from plantopt.heuristics.flowshop.order_annealer import OrderAnnealer
from plantopt.heuristics.flowshop.schedule_annealer import ScheduleAnnealer
from plantopt.run.randomness import random_state
from plantopt.solvers.cpsat import is_installed
from tests.support.flowshop import optimum, plant, shuffled, with_machine_costs

pytestmark = pytest.mark.xdist_group("flowshop")

PRESSES = FlowShop(
    jobs=["box", "flyer"],
    stages=[{"processing": [[2, 2], [3, 3]], "machine_cost": [[0.5, 0.5], [7, 9]]}],
    makespan_weight=1,
)


def test_a_dear_machine_stays_idle_and_the_cost_has_its_own_line():
    verdict = plantopt.check(PRESSES, {"sequence": [0, 1]})
    assert verdict.breakdown == {"makespan": 4, "machines": 1}


def test_the_costs_have_a_sheet(tmp_path):
    plantopt.write(PRESSES, tmp_path / "presses")
    assert plantopt.read(tmp_path / "presses").fingerprint == PRESSES.fingerprint


@pytest.mark.parametrize("specialised", [BranchAndBound, Enumeration])
def test_specialised_code_refuses_the_costs_by_name(specialised):
    with pytest.raises(plantopt.InputError, match="'machine_cost'"):
        specialised(PRESSES)


@pytest.mark.parametrize("kind", [OrderAnnealer, ScheduleAnnealer])
def test_the_annealers_count_the_costs(kind):
    for seed in range(0, 20, 2):
        shop = with_machine_costs(plant(seed, 6, 3), seed)
        shop = shop.replace(earliness_weight=0, permutation=False)
        annealer = kind(shop, random_state(np.random.default_rng(seed)))
        annealer.reset(shuffled(shop, seed))
        annealer.anneal(500, 5.0)
        assert shop.evaluate(annealer.best()).objective == annealer.costs.best


@pytest.mark.parametrize("method", ["milp", "auto", "cp"])
def test_the_exact_methods_agree_with_enumeration(method):
    if method == "cp" and not is_installed():
        pytest.skip("OR-Tools is not installed")
    for seed in range(3):
        shop = with_machine_costs(plant(seed, 3, 2), seed)
        result = plantopt.solve(shop, method, start=shuffled(shop, seed), time_limit=60, workers=1)
        assert (result.status, result.objective) == ("optimal", optimum(shop))
