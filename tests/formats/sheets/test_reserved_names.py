"""Names that mean something to the readers stay names, in a release's files and in typed ones."""

import random
from pathlib import Path

import pytest

import plantopt
from plantopt import InputError
from plantopt.formats.sheets.writing import write_csv, write_xlsx
from tests.support import releases, vocabulary
from tests.support.sheets import read_tables

RUNS = Path(__file__).parents[2] / "cases" / "runs"
COSTS = [[1, 2], [3, 9], [7, 5]]
WAREHOUSES = {"settings": "setting,value\np,1\n", "sites": "site\nA\nB\n"}


def save(sheets, path):
    if path.suffix:
        write_xlsx(path, sheets)
        return path
    path.mkdir()
    for name, rows in sheets.items():
        write_csv(path / f"{name}.csv", rows)
    return path


def service_cost(first):
    return f"customer,A,B\n{first},1,2\nNorth,3,9\nSouth,7,5\n"


def shop(folder, due):
    tables = {file.name: file.read_text() for file in (RUNS / "released-hours-from-now").iterdir()}
    return read_tables(folder, tables | {"jobs.csv": f'job,"due ({due})"\nJ1,5\nJ2,9\n'})


@pytest.mark.parametrize(
    ("release", "problem"),
    [(release, problem) for release, known in releases.HEADINGS.items() for problem in known],
)
def test_what_a_release_wrote_opens_as_the_same_instance(release, problem, tmp_path):
    for seed in range(20):
        instance = releases.named_instance(release, problem, seed, random.Random(seed))
        path = tmp_path / (f"{seed}" if seed else "plant.xlsx")
        copy = plantopt.read(save(releases.written(release, instance), path))
        assert copy.to_dict() == instance.to_dict()


@pytest.mark.parametrize("with_format", [True, False])
def test_any_later_heading_may_begin_the_lists_of_the_first_release(with_format, tmp_path):
    later = {*vocabulary.headings("p-median")} - {*releases.HEADINGS[releases.FIRST]["p-median"]}
    for number, word in enumerate(sorted(later)):
        names = [word.capitalize(), "North", "South"]
        instance = plantopt.PMedian(service_cost=COSTS, p=1, customers=names, sites=names[:2])
        sheets = releases.written(releases.FIRST, instance)
        if not with_format:
            sheets["settings"].remove(["format", 1])
        assert plantopt.read(save(sheets, tmp_path / str(number))).to_dict() == instance.to_dict()


def test_a_workbook_of_the_first_release_whose_first_customer_is_store():
    instance = plantopt.read(RUNS / "released-store.xlsx")
    assert instance.to_dict() == {
        "format": 1,
        "problem": "p-median",
        "sites": ["a", "b", "c"],
        "customers": ["Store", "North", "South"],
        "p": 1,
        "service_cost": [[1, 2, 7], [2, 9, 5], [3, 5, 8]],
    }


def test_places_called_x_y_and_z():
    data = plantopt.read(RUNS / "released-xyz").to_dict()
    assert data["sites"] == data["customers"] == ["X", "Y", "Z"]
    assert data["service_cost"] == [[0, 5, 2], [5, 0, 7], [2, 7, 0]]


@pytest.mark.parametrize("name", ["Store", "Town", "City", "Bay", "Area", "Rent", "X"])
def test_a_typed_list_may_begin_with_a_heading(name, tmp_path):
    places = f"{name}\nNorth\nSouth\n"
    tables = {"customers": f"customer\n{places}", "service_cost": service_cost(name)}
    data = read_tables(tmp_path, WAREHOUSES | tables).to_dict()
    assert (data["customers"], data["service_cost"]) == ([name, "North", "South"], COSTS)

    tables = {
        "departments": f"department\n{places}",
        "locations": f"location\n{places}",
        "flow": f"from,to,flow\n{name},North,4\nSouth,{name},6\n",
        "distance": f"from,{name},North,South\n{name},0,1,2\nNorth,1,0,3\nSouth,2,3,0\n",
    }
    layout = read_tables(tmp_path, tables)
    assert [*layout.departments] == [*layout.locations] == [name, "North", "South"]
    assert layout.flow.tolist() == [[[0, 4, 0], [0, 0, 0], [6, 0, 0]]]
    assert layout.distance.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_the_other_sheets_may_spell_the_first_name_loosely(tmp_path):
    tables = {"customers": "customer\nStore\nNorth\nSouth\n", "service_cost": service_cost("STORE")}
    assert read_tables(tmp_path, WAREHOUSES | tables).to_dict()["customers"][0] == "Store"


@pytest.mark.parametrize("names", [["East", "North", "South"], ["101", "102", "103"]])
@pytest.mark.parametrize(("title", "is_noted"), [("Customers", False), ("Customer", True)])
def test_a_heading_below_a_title_stays_a_heading(title, is_noted, names, tmp_path):
    tables = {
        "customers": "\n".join([title, "Store", *names]),
        "service_cost": "Store,A,B\n{},1,2\n{},3,9\n{},7,5\n".format(*names),
    }
    instance = read_tables(tmp_path, WAREHOUSES | tables)
    assert instance.to_dict()["customers"] == names
    assert ("'Store' is taken as the heading" in " ".join(instance.notes)) == is_noted


def test_due_dates_in_hours_from_now():
    instance = plantopt.read(RUNS / "released-hours-from-now")
    assert (instance.due.tolist(), instance.stages[0].processing.tolist()) == ([5, 9], [[3, 4]])
    assert "counted from time 0" in instance.notes[0]


@pytest.mark.parametrize(
    ("unit", "due"),
    [
        ("days from now", [120, 216]),
        ("h after start", [5, 9]),
        ("hours since t=0", [5, 9]),
        ("working hours", [5, 9]),
    ],
)
def test_words_beside_a_unit_of_time_are_noted(unit, due, tmp_path):
    instance = shop(tmp_path, unit)
    assert instance.due.tolist() == due
    assert repr(unit) in " ".join(instance.notes)


@pytest.mark.parametrize("unit", ["shifts", "working days", "half hours", "working days from now"])
def test_a_unit_of_time_that_may_differ_is_refused(unit, tmp_path):
    with pytest.raises(InputError, match="cannot be converted"):
        shop(tmp_path, unit)
