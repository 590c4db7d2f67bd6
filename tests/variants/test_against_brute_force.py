"""Random variants of every problem, under every method, against brute force."""

import pytest

import plantopt
from tests.support.variants import random_variant

KINDS = ("Layouts", "Locations", "Medians", "CellShops", "Halls", "FlowShops", "Groupings")
METAHEURISTICS = ("ga", "sa", "ts", "pso", "ica", "lpso")


def assert_true(kind, variant, result):
    """Whatever the result claims holds."""
    optimum = variant.optimum
    error = 0 if optimum is None else 1e-4 + 1e-6 * abs(optimum)
    error += 0.02 if kind == "Halls" else 0
    assert "model_disagrees" not in result.details, result.notes
    if optimum is None:
        assert result.solution is None
        return
    assert result.status != "infeasible"
    assert result.bound is None or result.bound <= optimum + error
    if result.solution is not None:
        assert plantopt.check(variant.instance, result).objective == result.objective
        assert result.objective >= optimum - error
        assert result.objective == pytest.approx(sum(result.breakdown.values()))
    if result.status == "optimal":
        assert result.objective <= optimum + error


def proven(kind, seed, method):
    variant = random_variant(kind, seed)
    parameters = {} if method == "auto" else {"formulation": variant.formulation}
    result = plantopt.solve(
        variant.instance, method, parameters=parameters, time_limit=3 if kind == "FlowShops" else 30
    )
    assert_true(kind, variant, result)
    if result.status in ("optimal", "infeasible"):
        return True
    # Only a flow shop may lack a proof, when nothing limits its times.
    assert "Only schedules that end by" in " ".join(result.notes), (seed, result.notes)
    return False


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("method", "seeds"),
    [("milp", range(6)), ("auto", range(3)), ("hybrid", [4]), ("fix-and-optimize", [6])],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_variant_with_models_is_proven(kind, method, seeds):
    assert sum(proven(kind, seed, method) for seed in seeds) >= len(seeds) / 2


@pytest.mark.parametrize("kind", KINDS)
def test_the_search_alone_mostly_finds_the_optimum(kind):
    found = []
    for seed in range(6):
        variant = random_variant(kind, seed, with_models=False)
        result = plantopt.solve(variant.instance, "auto", iterations=4, workers=1)
        assert_true(kind, variant, result)
        if variant.optimum is not None:
            found.append(result.objective == pytest.approx(variant.optimum, rel=0.05, abs=0.5))
    assert sum(found) >= len(found) / 2


@pytest.mark.parametrize("kind", KINDS)
def test_the_published_methods_and_the_bound_hold(kind):
    for seed, method in enumerate(METAHEURISTICS):
        variant = random_variant(kind, seed, with_models=False)
        if "capacity" not in variant.instance.features:
            assert_true(kind, variant, plantopt.solve(variant.instance, method, iterations=1))
        assert_true(kind, variant, plantopt.bound(variant.instance, time_limit=0.2))
