"""Ordinary files that are easily misread give the right cost, a warning or a refusal.

The costs were found by enumeration.
"""

import itertools
from pathlib import Path

import openpyxl
import pytest

import plantopt
from plantopt import InputError

CASES = Path(__file__).parents[1] / "cases"
EXAMPLES = Path(__file__).parents[2] / "examples"


def read(name):
    (path,) = CASES.glob(f"*/{name}")
    return plantopt.read(next(path.glob("in*")) if path.is_dir() else path)


def plans(instance):
    """Every plan; of a flow shop, every order of its jobs."""
    if instance.problem == "flowshop":
        return ({"sequence": each} for each in itertools.permutations(range(len(instance.jobs))))
    if instance.problem == "layout":
        return ({"locations": [each]} for each in itertools.permutations(range(instance.shape[2])))
    sites = range(len(instance.sites))
    if instance.problem == "location":
        return ({"sites": each} for each in itertools.permutations(sites, instance.shape[0]))
    return ({"sites": c} for size in sites for c in itertools.combinations(sites, size + 1))


@pytest.mark.parametrize(
    ("name", "cost", "warning"),
    [
        ("break-row-as-shift", 270, None),
        ("chart-margin-as-place", 11, None),
        ("commented-benchmark", 27, None),
        ("deciding-column-skipped", 45, None),
        ("duration-text", 1635, None),
        ("format-units.xlsx", 2.75, None),
        ("hint-drops-unit", 60, None),
        ("km-against-euros", 2140, None),
        ("location-coordinates", 24, None),
        ("long-table-other-headings", 27, "'source', 'dest' and 'amount' are read as"),
        ("machine-count-skipped", 60, None),
        ("minutes-seconds", 0.25, None),
        ("one-machine-id-heading", 17, None),
        ("pandas-default-export", 5, None),
        ("serial-dates", 420, "read as dates"),
        ("time-per-piece", 15, None),
        ("tonne-kilometres", 5.7325, None),
        ("unit-prefix", 1560, None),
    ],
)
def test_the_cost_is_right(name, cost, warning):
    instance = read(name)
    verdicts = map(instance.evaluate, plans(instance))
    assert min(each.objective for each in verdicts if each.feasible) == pytest.approx(cost, 1e-4)
    assert warning in " ".join(instance.warnings) if warning else not instance.warnings


@pytest.mark.parametrize(
    ("name", "produce", "cost"),
    [
        ("cells-hourly-cost-per-minute", [100], 400),
        ("cells-speed-as-time", [100], 40),
        ("cells-one-period", [100], 210),
        ("periods-reordered", [20, 80, 100], 80),
    ],
)
def test_the_cost_of_one_lathe(name, produce, cost):
    periods = len(produce)
    plan = {
        "machines": [[[1]]] * periods,
        "produce": [[each] for each in produce],
        "outsource": [[0]] * periods,
        "routes": [[[[0, 0]]]] * periods,
    }
    verdict = read(name).evaluate(plan)
    assert verdict.feasible and verdict.objective == pytest.approx(cost)


def test_the_times_of_cells_are_hours():
    shop = read("cells-hours-column")
    assert (shop.machines[0].capacity, shop.parts[0].operations[0].time[0]) == (2000, 0.1)
    assert not shop.warnings


def test_limits_on_the_machines_of_cells():
    owned, least = read("cells-owned"), read("harmful-hint")
    assert [machine.available for machine in owned.machines] == [1, 1, 1]
    assert (least.min_cell_size, owned.warnings, least.warnings) == (1, [], [])


def test_footprints_without_places_are_sizes():
    hall = read("machine-footprints")
    side_by_side = {"rectangles": [[0, 0, 6, 2], [1, 2, 4, 4]]}
    assert (hall.size.tolist(), hall.evaluate(side_by_side).objective) == ([[6, 2], [4, 4]], 9)


def test_a_dated_shift_adds_to_the_weekly_ones():
    saturday = 5 * 24 * 60  # from Monday at 6:00
    assert [saturday, saturday + 8 * 60] in read("dated-shift").stages[0].shifts[0].tolist()


def test_operation_numbers_order_the_stages():
    shop = read("operation-numbers")
    assert [(stage.name, stage.processing[0, 0]) for stage in shop.stages] == [
        ("Print", 60),
        ("Glue", 120),
    ]
    assert not shop.warnings


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("cells-other-period", "'capacity': is stated per week"),
        ("location-blank-demand", "add the setting 'allocation' with 'all'"),
        ("machine-in-two-stages", "may run two jobs at once: 'P1'"),
        ("on-hold", "the columns 'Status' and 'Material Avail' are not used"),
        ("rate-per-other-unit", "'€/pallet' and 'cases' are taken as the same unit"),
        ("setup-half-chart", "no time is given for 3 entries"),
        ("two-attributes", "orders.csv: the column 'Material' is not used"),
    ],
)
def test_the_warning_names_the_cause(name, warning):
    assert warning in " ".join(read(name).warnings)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cells-routes-mixed", "cell B4: the part has a second route"),
        ("error-as-name.ods", r"cell B2: the family is the error '#N/A' [^\n]*$"),
        ("format-currencies.xlsx", "cell B3: .* 'GBP', but .* 'EUR'"),
        ("job-order-skipped", "job shop.* 'B' goes from 'Drill' to 'Saw' and 'A' goes from"),
    ],
)
def test_the_refusal_names_the_cause(name, message):
    with pytest.raises(InputError, match=message):
        read(name)


@pytest.mark.parametrize(
    ("name", "example"),
    [
        ("degrees.xlsx", "warehouses"),
        ("footnote.xlsx", "warehouses"),
        ("empty-fill.xlsx", "shop"),
        ("strict.xlsx", "shop"),
        ("merged-machine.ods", "week"),
    ],
)
def test_an_example_in_another_spelling(name, example):
    instance = read(name)
    assert instance.to_dict() == plantopt.read(EXAMPLES / f"{example}.xlsx").to_dict()
    assert not instance.warnings


def test_a_dot_in_a_time_of_day(tmp_path):
    book = openpyxl.load_workbook(CASES / "refused" / "shift-dots.xlsx")
    book["Shifts"]["C2"], book["Shifts"]["D2"] = "6:30", "15:30"
    book.save(tmp_path / "colons.xlsx")
    assert read("shift-dots.xlsx").to_dict() == plantopt.read(tmp_path / "colons.xlsx").to_dict()
