"""Files that a release saved open whole. Those in `released/` are never edited or written anew."""

import json
from pathlib import Path

import pytest

import plantopt
from plantopt.formats.parameters import read_parameters

RELEASED = Path(__file__).parent / "released"
FOLDER = RELEASED / "format-1"
# Each instance NAME.json has a result NAME-result.json, and may have other forms and a plan.
NAMES = sorted(
    path.relative_to(RELEASED).as_posix().removesuffix("-result.json")
    for path in RELEASED.glob("*/*-result.json")
)


def saved(name):
    return json.loads((RELEASED / name).read_text(encoding="utf-8"))


def having(*endings):
    return [(name, end) for name in NAMES for end in endings if (RELEASED / (name + end)).exists()]


@pytest.mark.parametrize(("name", "ending"), having(".json", ".xlsx", "-csv"))
def test_an_instance_opens_whole(name, ending):
    instance = plantopt.read(RELEASED / f"{name}{ending}")
    assert instance.to_dict() == saved(f"{name}.json")
    assert instance.fingerprint == saved(f"{name}-result.json")["instance_hash"]


@pytest.mark.parametrize("name", NAMES)
def test_a_result_opens_whole(name):
    instance, data = plantopt.read(RELEASED / f"{name}.json"), saved(f"{name}-result.json")
    assert plantopt.Result.from_dict(data, instance).to_dict().items() >= data.items()


@pytest.mark.parametrize(("name", "ending"), having("-result.json", "-plan.xlsx"))
def test_a_plan_keeps_its_cost(name, ending):
    verdict = plantopt.check(plantopt.read(RELEASED / f"{name}.json"), RELEASED / f"{name}{ending}")
    assert verdict.objective == pytest.approx(saved(f"{name}-result.json")["objective"])


def test_the_runs_of_a_study_open():
    layout = plantopt.read(FOLDER / "layout.json")
    lines = (FOLDER / "runs.jsonl").read_text(encoding="utf-8").splitlines()
    results = [plantopt.Result.from_dict(json.loads(line), layout) for line in lines]
    assert sorted(result.method for result in results) == ["dp", "sa"]
    for result in results:
        assert plantopt.check(layout, result).objective == pytest.approx(result.objective)


def test_tuned_parameters_are_used():
    path = FOLDER / "parameters.json"
    method, parameters = read_parameters(path)
    layout = plantopt.read(FOLDER / "layout.json")
    result = plantopt.solve(layout, method, parameters=path, iterations=1)
    assert result.parameters.items() >= parameters.items()
    assert parameters == saved("format-1/parameters.json")["parameters"]
