"""Files in the shapes that people's real ones have. The costs were found by enumeration."""

import itertools
from pathlib import Path

import pytest

import plantopt
from plantopt import InputError

CASES = Path(__file__).parents[1] / "cases"
SHOP = "refused/ordinary/shop6.ods"


def optimum(instance):
    if instance.problem == "p-median":
        sites = range(instance.shape[1])
        sizes = [instance.p] if instance.p else range(1, len(sites) + 1)
        plans = ({"sites": c} for size in sizes for c in itertools.combinations(sites, size))
    else:
        periods, departments, locations = instance.shape
        layouts = itertools.permutations(range(locations), departments)
        plans = ({"locations": each} for each in itertools.product(layouts, repeat=periods))
    return min(verdict.objective for verdict in map(instance.evaluate, plans) if verdict.feasible)


@pytest.mark.parametrize(
    ("case", "cost", "note"),
    [
        ("misread/summary-rows/min.xlsx", 12, "'Min' holds the minima"),
        ("misread/summary-rows/total-cost.xlsx", 12, "'Total cost' holds the sums"),
        ("misread/latlong-columns-as-sites/in", 1760, "'Longitude' are skipped"),
        ("misread/triangle-zeros/in", 600, "all 0 repeats the other half"),
        ("misread/periods-newest-first/in", 800, "put in the order 2026-01-01"),
        ("misread/periods-newest-first/plant.xlsx", 800, "put in the order 2026-01-01"),
        ("misread/network-typo/typo.json", 22, "did you mean 'Brookvale'"),
        ("misread/network-typo/right.json", 11, ""),
        ("misread/cap-capacities-ignored/cap_small.txt", 25, "capacities are ignored"),
        ("misread/no-p-given/in", 0, "settings"),
        ("refused/source-and-sink-chart/in", 51, "'Receiving' and 'Shipping'"),
        ("refused/chart-corner/b", 1490, "rows are read as 'from'"),
        ("refused/chart-corner/d", 1490, "rows are read as 'from'"),
        ("refused/chart-corner/f", 1490, "rows are read as 'from'"),
        ("refused/chart-corner/blank-corner", 11, ""),
        ("refused/total-row-refused/in.xlsx", 28, "totals are skipped"),
    ],
)
def test_the_optimum_and_the_note(case, cost, note):
    instance = plantopt.read(CASES / case)
    assert optimum(instance) == cost
    assert note in " ".join(instance.notes) if note else not instance.notes


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("misread/due-yyyymmdd/in", "cell B2: holds the date 20260130"),
        ("misread/one-way-dash/in", "cell B5: the two directions differ"),
        ("misread/sites-down-side-ids/in", "type 'customer' or 'site' here"),
        ("misread/holmberg-read-as-cap/p_small", "fits the formats 'cap' and 'holmberg'"),
        ("refused/foreign-text-files/johnson.txt", "in the format 'cap'"),
        ("refused/foreign-text-files/points-id-x-y.txt", "in the format 'pmed'"),
        ("refused/foreign-text-files/points-n-p.txt", "in the format 'cap'"),
        ("refused/foreign-text-files/town.dat", "in the format 'qaplib'"),
    ],
)
def test_what_is_unclear_is_refused(case, message):
    with pytest.raises(InputError, match=message):
        plantopt.read(CASES / case)


@pytest.mark.parametrize(
    ("name", "problem", "correct"),
    [("shop0", "layout", "Departments"), ("shop1", "layout", "Flow"), ("wh2", "p-median", "Sites")],
)
def test_the_guessed_problem_is_named(name, problem, correct):
    with pytest.raises(InputError, match=f"read as the problem {problem}, guessed") as caught:
        plantopt.read(CASES / "refused" / "wrong-hints" / f"{name}.xlsx")
    assert f"unknown sheet {correct!r}" not in str(caught.value)


def test_holmbergs_order_of_numbers():
    path = CASES / "misread/holmberg-read-as-cap/p_small"
    assert optimum(plantopt.read(path, format="holmberg")) == 112


def test_due_dates_in_hours_beside_times_in_minutes():
    shop, right = (plantopt.read(CASES / "misread/units-differ" / each) for each in ("in", "right"))
    assert shop.fingerprint == right.fingerprint
    assert "converted from 'h' to minute" in shop.notes[0]


def test_a_job_without_setups_is_noted():
    assert "job 'J3'" in " ".join(plantopt.read(CASES / "misread/setup-missing-job/in.xlsx").notes)


@pytest.mark.parametrize("name", ["shop6.xls", "libreoffice-csv-export"])
def test_what_libreoffice_saves(name):
    ods, other = plantopt.read(CASES / SHOP), plantopt.read((CASES / SHOP).with_name(name))
    assert other.flow == pytest.approx(ods.flow)
    assert other.replace(flow=ods.flow).to_dict() == ods.to_dict()
    assert (ods.discount_rate, ods.flow[0, 0, 1], ods.move_cost[0, 1]) == (0.08, 195.6, 4000)


def test_ordinary_workbooks():
    def read(name):
        return plantopt.read(CASES / "refused" / "ordinary" / f"{name}.xlsx")

    assert read("merged-from-to").flow.tolist() == [[[0, 9, 1], [0, 0, 5], [2, 0, 0]]]
    assert [stage.name for stage in read("no-stages-sheet").stages] == ["Cut", "Paint"]
    assert read("unit-in-setting").discount_rate == 0.08
    legs = read("repeated-legs")
    assert legs.flow * 0.12 == pytest.approx(plantopt.read(CASES / SHOP).flow)
    assert "are added up" in " ".join(legs.notes)


@pytest.mark.parametrize("ending", ["ods", "xls"])
def test_errors_and_long_durations_saved_by_libreoffice(ending):
    with pytest.raises(InputError, match="cell C2: holds the error '#DIV/0!'"):
        plantopt.read(CASES / "libreoffice" / f"error.{ending}")
    shop = plantopt.read(CASES / "libreoffice" / f"durations.{ending}")
    assert (shop.stages[0].processing.tolist(), shop.due.tolist()) == ([[90, 1560]], [120, 1800])
