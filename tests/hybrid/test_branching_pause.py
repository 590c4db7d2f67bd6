"""When the tree pauses for the semidefinite bound, and that it goes on to the same proof."""

import math

import numpy as np
import pytest

import plantopt
from plantopt import Layout
from plantopt.exact.quadratic import solve
from plantopt.exact.quadratic.solve import Thresholds
from plantopt.hybrid import branching, layout, location
from plantopt.hybrid.branching import SemidefinitePause
from plantopt.run.context import Run
from tests.support import tiny
from tests.test_raw_bounds import claims_of

pytestmark = pytest.mark.xdist_group("location")


@pytest.mark.parametrize(
    ("limit", "step_seconds", "growth", "pauses_at"),
    [
        (100, 0.01, 1e6, [4]),  # far from done, once it has had the bound's usual time
        (100, 1, 1e6, [10]),  # or a tenth of the limit
        (100, 0.01, 0.1, [97]),  # forecast to end soon, but time is running out
        (100, 1, 0.1, [75]),
        (math.inf, 0.01, 1e6, [4]),
        (math.inf, 0.01, 0.1, []),
        (100, 20, 1e6, []),  # too few steps would fit
        (math.inf, math.inf, 1e6, []),
    ],
)
def test_the_time_of_the_pause(limit, step_seconds, growth, pauses_at):
    run, paused = Run(tiny("location", 0), seconds=limit), []
    run.clock.now = lambda: 0
    pause = SemidefinitePause(
        run, lambda _: step_seconds, lambda subrun, _: paused.append(subrun.elapsed)
    )
    for second in range(100):
        run.clock.now = lambda now=second: now
        pause(growth)
    assert paused == pauses_at


def test_the_forecast_extrapolates_the_logarithm_of_the_work():
    thresholds = Thresholds(root=100, work=5, first_rise=1)
    thresholds.record(110, 50, finished=True)
    assert thresholds.forecast(130) == pytest.approx(5000)


@pytest.mark.parametrize("seed", range(4))
def test_a_tree_that_has_paused_ends_with_the_same_proof(seed, monkeypatch):
    rng, paused = np.random.default_rng(seed), []
    if seed % 2:
        strategy = location
        instance = plantopt.generate("location", seed=seed, facilities=9, sites=11, customers=20)
    else:
        strategy = layout
        instance = Layout(flow=rng.random((9, 9)), distance=rng.random((10, 10)))
    best = plantopt.solve(instance, "branch-and-bound", workers=1).objective

    def at_once(self, growth):
        if not paused:
            self._bound(self._run, 12)
            paused.append(self._run.bound)

    monkeypatch.setattr(branching.SemidefinitePause, "__call__", at_once)
    monkeypatch.setattr(solve, "LEAST_ROUND_WORK", 1e3)
    claims = claims_of(instance, strategy.bound)
    assert paused[0] > 0
    assert max(claims) == pytest.approx(best, rel=1e-8)
    assert max(claims) <= best * (1 + 1e-12)
