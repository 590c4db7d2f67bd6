"""The enumeration of tiny flow shops against brute force and the MILP."""

import math
from pathlib import Path

import numpy as np
import pytest

import plantopt
from plantopt import FlowShop
from plantopt.exact.flowshop.enumeration import Enumeration, applies
from plantopt.instances.flowshop.keys import PLANT
from plantopt.run.context import Run
from tests.support.flowshop import optimum as brute_force
from tests.support.flowshop import plant, rescaled, shuffled, solved_classic, solved_plant

pytestmark = pytest.mark.xdist_group("flowshop")

SEEDS = range(60)


def explored(shop, start=None):
    run = Run(shop)
    if start is not None:
        run.offer(start)
    Enumeration(shop).explore(run)
    return run


def changed_times(data, change):
    """A shop's JSON form with `change` applied to its dates, processing times and setups."""

    def changed(value):
        return [*map(changed, value)] if isinstance(value, list) else value and change(value)

    def with_changes(record, keys):
        return record | {key: changed(record[key]) for key in keys if key in record}

    keys = "processing", "setup", "first_setup"
    stages = [with_changes(stage, keys) for stage in data["stages"]]
    return with_changes(data, ("due", "release")) | {"stages": stages}


def test_the_shops_have_every_key():
    assert set().union(*(plant(seed).features for seed in SEEDS)) == PLANT


@pytest.mark.parametrize("factor", [1, math.pi, 1e-5 / 7])
def test_it_proves_the_optimum_of_a_plant_in_any_unit(factor):
    for seed in SEEDS:
        whole, optimum = solved_plant(seed)
        shop = rescaled(whole, factor)
        run = explored(shop, shuffled(shop, seed) if seed % 3 else None)
        assert applies(shop) and run.proven, seed
        assert run.objective / factor == pytest.approx(optimum, abs=1e-7), seed


def test_it_proves_the_optimum_of_a_classic_shop():
    for seed in range(24):
        shop, optimum = solved_classic(seed)
        run = explored(shop)
        assert (run.proven, run.objective) == (True, pytest.approx(optimum, abs=1e-7)), seed


@pytest.mark.parametrize("decimals", [5, 15])
def test_it_agrees_with_the_milp_on_unrelated_decimals(decimals):
    rng = np.random.default_rng(decimals)
    for seed in range(10):
        data = changed_times(
            plant(seed).to_dict(), lambda time: round(time * rng.uniform(0.9, 1.1), decimals)
        )
        shop = FlowShop.from_dict(data)
        run, milp = explored(shop), plantopt.solve(shop, "milp", workers=1)
        assert (run.proven, run.objective) == (True, pytest.approx(milp.objective)), seed


def test_it_resumes_where_it_was_paused():
    shop, optimum = solved_plant(5)
    run, tree, turns = Run(shop), Enumeration(shop), 0
    while not run.proven:
        assert not run.bound
        tree.explore(run.subrun(0))
        turns += 1
    assert turns > 10 and run.objective == pytest.approx(optimum)


def test_it_leaves_out_many_jobs_and_breaks_at_dates_with_too_few_digits():
    assert not applies(plant(0, jobs=7))
    stage = {"processing": [[1]], "downtime": [[[10, 20]]]}
    assert applies(FlowShop(stages=[stage], due=[1e3]))
    assert not applies(FlowShop(stages=[stage], due=[1e9]))


def test_auto_proves_a_tiny_shop_whose_times_are_multiples_of_pi():
    shop = plantopt.read(Path(__file__).parents[1] / "cases/runs/tiny-shop-unproven.json")
    whole = changed_times(shop.to_dict(), lambda time: round(time / math.pi))
    whole["calendar_period"], whole["stages"][2]["shifts"] = 8, [[[5, 12]]]
    optimum = math.pi * brute_force(FlowShop.from_dict(whole))
    result = plantopt.solve(shop, time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
