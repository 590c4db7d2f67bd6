"""The manual's steps for adding a key, applied to a copy of the package, do what it says."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]

CHECK = """
import itertools
import numpy as np
import plantopt
import pytest

rng = np.random.default_rng(0)
cost, flow, distance = (rng.integers(1, 30, shape) for shape in [(3, 5), (3, 3), (5, 5)])
plans = []
for sites in map(list, itertools.permutations(range(5), 3)):
    placing = cost[range(3), sites].sum()
    plans.append((placing + (flow * distance[np.ix_(sites, sites)]).sum(), placing))
budget = min(plans)[1] - 1
optimum = min(total for total, placing in plans if placing <= budget)

plain = plantopt.Location(placement_cost=cost, flow=flow, distance=distance)
variant = plain.replace(placement_budget=budget)
result = plantopt.solve(variant)
assert (result.status, result.objective) == ("optimal", optimum)
assert len(plantopt.export(variant, "out", start=result)) == 2
assert plantopt.bound(variant).bound == optimum
assert plantopt.solve(variant.replace(placement_budget=0)).status == "infeasible"
assert plantopt.solve(plain, "milp").objective == min(plans)[0] < optimum
assert plantopt.solve(variant, "milp").objective == optimum
for method in "search", "ga":
    assert plantopt.solve(variant, method, iterations=5).objective == optimum
for method in "greedy", "branch-and-bound":
    refusal = f"the method '{method}' does not support 'placement_budget'; use auto, search, milp"
    with pytest.raises(plantopt.InputError, match=refusal):
        plantopt.solve(variant, method)
plantopt.write(variant, "sheets")
assert plantopt.read("sheets").placement_budget == budget
print(plantopt.__file__)
"""


def patched(source, diff):
    for hunk in diff.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if line[0] != "+")
        assert source.count(before) == 1, before
        source = source.replace(before, "".join(line[1:] for line in lines if line[0] != "-"))
    return source


def test_a_key_that_is_a_rule_gets_the_general_methods_and_a_sheet(tmp_path):
    shutil.copytree(ROOT / "plantopt", tmp_path / "plantopt")
    page = next((ROOT / "docs").rglob("extending.md")).read_text(encoding="utf-8")
    steps = re.findall(r'^```diff title="(.*?)"\n(.*?)^```', page, re.M | re.S)
    assert len(steps) == 4
    for name, diff in steps:
        file = tmp_path / name
        file.touch()
        file.write_text(patched(file.read_text(encoding="utf-8"), diff), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", CHECK], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert Path(done.stdout.strip()).is_relative_to(tmp_path)
