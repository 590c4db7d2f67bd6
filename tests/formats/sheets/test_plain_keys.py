"""A plain key gets its sheets from its record alone.

The records here are added to a problem for one test. Since no constructor takes them, the JSON form
is compared on its way in and out.
"""

import dataclasses
from pathlib import Path

import pytest

import plantopt
from plantopt import InputError
from plantopt.formats.sheets.files import read_folder
from plantopt.formats.sheets.instance import to_sheets
from plantopt.formats.sheets.places import places_of
from plantopt.formats.sheets.writing import write_csv
from plantopt.instances import fields
from plantopt.instances.axes import NUMBER, Choice, Count, Index, Subset, over, rows
from plantopt.instances.internal import keys_of
from plantopt.instances.keys import FLAG, Dimension, InSheets, Key, Keys
from plantopt.instances.notes import collected
from plantopt.problems import PROBLEMS

EXAMPLES = Path(__file__).parents[3] / "examples"
DEPARTMENT = Index("departments")
INSTANCES = {
    "p-median": plantopt.PMedian(
        sites=["North", "South"], service_cost=[[1, 2], [3, 4], [5, 6]], p=1
    ),
    "floorplan": plantopt.FloorPlan(
        floor=[9, 9], departments=["Saw", "Paint"], area=[4, 4], flow=[[0, 1], [2, 0]]
    ),
    "flowshop": plantopt.FlowShop(
        jobs=["door", "lid"],
        due=[9, 9],
        start_time="2027-01-11T00:00",
        time_unit="hour",
        stages=[
            {"name": "Cut (rough)", "processing": [[1, 2]]},
            {"name": "Paint", "processing": [[3, 4]]},
        ],
    ),
    "cells": plantopt.read(EXAMPLES / "cells.json"),
}
CELLS, TYPES = INSTANCES["cells"].shape[1:3]


class Trial:
    """A problem with one more key, which is taken out before the constructor sees it."""

    def __init__(self, monkeypatch, folder, problem, path, form, **record):
        self.instance, self.folder = INSTANCES[problem], folder
        self.items, _, self.name = path.rpartition(".")
        keys = keys_of(self.instance)
        holder = keys.of_items(self.items) if self.items else keys
        self.patch = monkeypatch
        monkeypatch.setitem(holder._by_name, self.name, Key(self.name, form, "", **record))
        self.known = [dataclasses.replace(PROBLEMS[problem].sheets())]
        monkeypatch.setattr(type(self.instance), "from_dict", self._take)

    def _take(self, data):
        data = fields.plain(data)
        holders = data[self.items] if self.items else [data]
        values = [each.get(self.name) for each in holders]
        self.value = values if self.items else values[0]
        return self.instance

    def written(self, value):
        """The sheets, if the key has this value. They are left in the folder."""
        data = self.instance.to_dict()
        holders = data[self.items] if self.items else [data]
        for holder, entry in zip(holders, value if self.items else [value], strict=True):
            holder.update({} if entry is None else {self.name: entry})
        with self.patch.context() as patch:
            patch.setattr(type(self.instance), "to_dict", lambda _: data)
            tables = to_sheets(self.instance, 10**6, self.known)
        for name, table in tables.items():
            write_csv(self.folder / f"{name}.csv", table)
        return tables

    def read(self, **tables):
        """The key's value, after these sheets have replaced the written ones."""
        for name, text in tables.items():
            (self.folder / f"{name}.csv").write_text(text, encoding="utf-8")
        with collected() as self.notes:
            read_folder(self.known, self.folder)
        return self.value


@pytest.fixture
def trial(monkeypatch, tmp_path):
    return lambda *arguments, **record: Trial(monkeypatch, tmp_path, *arguments, **record)


SHARE = InSheets(("coverage distance", "coverage share"))
NEW_KEYS = [
    ("p-median", "toll", over("sites"), {"default": 0}, [0, 2.5], "sites", "toll"),
    ("p-median", "urgent", Subset("customers"), {}, [0, 2], "customers", "urgent"),
    ("p-median", "home", over("customers", of=Index("sites")), {}, [1, 0, 1], "customers", "home"),
    ("p-median", "reach", over(2), {"sheets": SHARE}, [50, 0.9], "settings", "coverage share"),
    ("p-median", "tariff", Choice(("flat", "by zone")), {}, "by zone", "settings", "tariff"),
    ("p-median", "strict", FLAG, {}, True, "settings", "strict"),
    ("floorplan", "gap", NUMBER, {"default": 1}, 2.5, "settings", "gap"),
    ("floorplan", "beside", rows(DEPARTMENT, DEPARTMENT), {}, [[1, 0]], "beside", "from"),
    ("floorplan", "room", rows(DEPARTMENT, DEPARTMENT, NUMBER), {}, [[0, 1, 3]], "room", "room"),
    ("floorplan", "rent", over("periods"), {"default": 0}, [7], "periods", "rent"),
    ("cells", "fewest", Count(), {}, 2, "settings", "fewest"),
    ("cells", "machines.stock", Count(), {}, [3] + [None] * (TYPES - 1), "machines", "stock"),
    ("cells", "today", over("cells", "machines"), {}, [[*range(TYPES)]] * CELLS, "today", "cell"),
    ("flowshop", "stages.rest", over("jobs"), {"default": 0}, [[1, 2], [0, 3]], "rest", "stage"),
]


@pytest.mark.parametrize(("problem", "path", "form", "record", "value", "sheet", "cell"), NEW_KEYS)
def test_a_new_key_is_carried(trial, problem, path, form, record, value, sheet, cell):
    key = trial(problem, path, form, **record)
    key.written([None] * len(value) if key.items else None)
    assert key.read() in (None, [None] * TYPES, [None, None])
    assert any(cell in row for row in key.written(value)[sheet])
    assert key.read() == value


def test_a_column_is_converted_or_refused_by_its_dimension(trial):
    key = trial("p-median", "toll", over("sites"), default=0, dimension=Dimension.MONEY)
    key.written(None)
    assert key.read(settings="p,1", sites="site,Toll (k€)\nNorth,2\nSouth,") == [2000, 0]
    assert "sites.csv: a blank toll is taken as 0, in B3. Type that if it is meant." in key.notes
    with pytest.raises(InputError, match="cell B2: '€/km' is a rate, but this cost is paid whole"):
        key.read(sites="site,Toll (€/km)\nNorth,2\nSouth,3")
    with pytest.raises(InputError, match="cell B1: toll belongs on the sheet 'sites'"):
        key.read(sites="site\nNorth\nSouth", customers="customer,toll\n1,1\n2,1\n3,1")


def test_a_moment_may_be_a_date(trial):
    key = trial("flowshop", "cutoff", NUMBER, dimension=Dimension.MOMENT)
    key.written(None)
    assert key.read(settings="start,2027-01-11\ntime unit,hour\ncutoff,2027-01-12 06:00") == 30


def test_a_column_for_each_stage(trial):
    record = {"default": 0, "dimension": Dimension.TIME}
    record["sheets"] = InSheets("rest after|rest", on_list=True)
    key = trial("flowshop", "stages.rest", over("jobs"), **record)
    assert key.written([[1, 2], None])["jobs"][0][-1] == 'rest after "Cut (rough)"'
    assert key.read() == [[1, 2], [0, 0]]
    assert key.read(jobs="job,due,Rest paint (min)\ndoor,9,90\nlid,9,") == [[0, 0], [1.5, 0]]
    for heading, cause in {
        "rest after Pant": "cell C1: the stage 'Pant' is not in stages.csv; did you mean 'Paint'",
        "rest": "cell C1: give a column for each stage",
    }.items():
        with pytest.raises(InputError, match=cause):
            key.read(jobs=f"job,due,{heading}\ndoor,9,1\nlid,9,1")


def test_what_is_only_counted_may_be_absent_from_a_long_table(trial):
    key = trial("cells", "today", over("cells", "machines"), default=0)
    key.written(None)
    name = key.instance.machines[1].name
    today = key.read(today=f"cell,machine,today\n{CELLS},{name},2")
    assert len(today) == CELLS and today[-1][1] == sum(map(sum, today)) == 2
    with pytest.raises(InputError, match="the cell '99' is not in the setting 'cells'"):
        key.read(today=f"cell,machine,today\n99,{name},2")


def test_settings_that_belong_together_need_each_other(trial):
    key = trial("p-median", "reach", over(2), sheets=SHARE)
    key.written(None)
    assert key.read(settings="p,1\ncoverage distance,50\ncoverage share,90%") == [50, 0.9]
    with pytest.raises(InputError, match="the setting 'coverage share' is missing"):
        key.read(settings="p,1\ncoverage distance,50")


def test_a_form_without_a_plain_sheet_is_reported():
    (place,) = places_of(Keys(Key("windows", over("jobs", None, 2), "")))
    with pytest.raises(TypeError, match="the key windows has no plain sheet"):
        list(place.forms())


@pytest.mark.parametrize("problem", [name for name, each in PROBLEMS.items() if each.sheets])
def test_every_column_and_setting_feeds_a_key(problem):
    form = PROBLEMS[problem].sheets()
    paths = {each.key_of(heading) for each in form.forms.values() for heading in each.headings}
    keys = keys_of(form.instance_class)
    assert all(keys.at(path).meaning for path in paths | {*form.settings.values()})
