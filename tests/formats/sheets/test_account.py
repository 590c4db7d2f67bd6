"""Every cell is used or told of, `Columns` maps other headings, and refusals suggest its rows."""

import dataclasses

import pytest

import plantopt
from plantopt import InputError
from plantopt.errors import nearest
from plantopt.formats.sheets import flowshop
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.grid import Sheet
from plantopt.formats.sheets.instance import from_sheets
from plantopt.instances.notes import collected, warnings_among
from tests.support.sheets import read_tables, workbook, write_folder

SHOP = {
    "jobs": "job,due (min)\nA,120\nB,300\n",
    "machines": "stage,machine\n1,Saw\n2,Oven\n",
    "processing": "job (min),Saw,Oven\nA,90,6\nB,30,60\n",
}
DEPOTS = {
    "settings": "p,1\ncost per distance,1",
    "sites": "site,x (km),y (km)\nA,0,0\nB,5,5",
    "customers": "customer,x (km),y (km),demand (pallets)\nC,1,1,4\nD,4,4,2",
}
EXPORT = {
    "WO list": "WO,Promise Hrs,Colour code\nA,2,7\nB,5,8\n",
    "machines": SHOP["machines"],
    "processing": "Auftrag,Anlage,Zeit (min)\nA,Saw,90\nA,Oven,6\nB,Saw,30\nB,Oven,60\n",
    "Stock": "item,count\nBolt,3\n",
}
COLUMNS = [
    ["Heading", "Meaning", "Sheet"],
    *(["WO list", "jobs"], ["WO", "job"], ["Promise Hrs", "due"], ["Colour code", "ignore"]),
    *(["Auftrag", "job"], ["Anlage", "machine", "processing"], ["Zeit", "time"]),
    [None, "ignore", "Stock"],
]


def with_column(heading, first="3", second="8"):
    return {"jobs": f"job,due (min),{heading}\nA,120,{first}\nB,300,{second}\n"}


def as_csv(rows):
    return "".join(",".join(cell or "" for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("tables", "warning"),
    [
        *((SHOP | with_column(h), f"{h!r} is not used") for h in ("Priority", "Op No", "Number")),
        (SHOP | with_column("Colour", "red", "blue"), "'Colour' is not used"),
        (SHOP | {"jobs": "Crews,2\n" + SHOP["jobs"]}, "the number in B1, above the headings"),
        (SHOP | {"jobs": "job,due\nA,2\nB,3"}, "all too early for any job"),
        (SHOP | {"jobs": "job,due (min),tardiness weight (€/h)\nA,1,5\nB,1,5"}, "no earliness"),
        (SHOP | {"processing": "job,Saw,Oven\nA,9,6\nB,3,6"}, "states no unit of time"),
        (SHOP | {"jobs": "Times in hours\n" + SHOP["jobs"]}, "'hours' in a title"),
        (DEPOTS | {"sites": "site,x,y,rent\nA,0,0,5\nB,5,5,"}, "site cost is taken as 0, in D3"),
        (DEPOTS | {"sites": "site,x,y,rent (h)\nA,0,0,5\nB,5,5,6"}, "'h' is no unit for a cost"),
        (DEPOTS | {"sites": "site,x (nmi),y (nmi)\nA,0,0\nB,5,5"}, "'nmi' and 'km' are taken"),
        (DEPOTS | {"settings": "p,1\ncost per distance (€/trip/km),2"}, "'pallets' and '€/trip"),
        (
            {"settings": "p,1", "service_cost": "site,C,D\nA,1,2\nB,3,1\nVolume (t),4,5"},
            "not used are the cells A4, B4 and C4 ('Volume (t)')",
        ),
        (
            {
                "flow": "from,to,flow\n1,2,3",
                "settings": "grid rows,1\ngrid columns,2\ncloseness A,9",
            },
            "not used are the cells B3 ('closeness A')",
        ),
    ],
)
def test_what_may_change_the_answer_warns(tables, warning, tmp_path):
    (only,) = read_tables(tmp_path, tables).warnings
    assert warning in only


@pytest.mark.parametrize(
    "change",
    [
        *map(with_column, ("Customer", "Item description", "Planner code", "Comments")),
        with_column("No.", "1", "2"),
        with_column("Priority", "", ""),
        {"jobs": "Orders of week 12\n" + SHOP["jobs"] + "\nExported by the planning office"},
        {"jobs": "job_id,due_h\nA,2\nB,5"},
        {"jobs": "Due dates in hours\njob,due\nA,2\nB,5"},
        {"jobs": ",job,due (min)\n3,A,120\n7,B,300"},
        {"processing": "job,Saw_min,Oven h\nA,90,0.1\nB,30,1"},
        {"processing": "job,Saw,Oven\nA,1h 30min,PT6M\nB,0.5 h,0 days 01:00:00"},
        {"processing": "job,machine,Minutes\nA,Saw,90\nA,Oven,6\nB,Saw,30\nB,Oven,60"},
    ],
)
def test_what_is_harmless_does_not_warn(change, tmp_path):
    shop = read_tables(tmp_path, SHOP | change, strict=True)
    assert shop.to_dict() == read_tables(tmp_path, SHOP).to_dict()


def test_a_new_reader_is_held_to_account_for_what_it_leaves():
    def read(reader):
        flowshop.read(reader)
        table = reader.book.table("crews")
        assert table.cell(table.rows[0], "crew") == "Red"

    forms = [Form(name, ("crew", "skill"), key="jobs") for name in ("crews", "skills")]
    form = dataclasses.replace(
        flowshop.SHEETS, read=read, odd_forms=[*flowshop.SHEETS.odd_forms, *forms]
    )
    tables = SHOP | dict.fromkeys(("crews", "skills"), "crew,skill\nRed,saw\nBlue,oven")
    sheets = [
        Sheet(name, name, dict(enumerate((line.split(",") for line in text.split()), 1)))
        for name, text in {name: text.replace(" ", "") for name, text in tables.items()}.items()
    ]
    with collected() as notes:
        from_sheets(sheets, [form])
    assert [each.partition(". ")[0] for each in warnings_among(notes)] == [
        "crews: the column 'skill' is not used",
        "crews: not used are the cells A3 ('Blue').",
        "skills: is not used.",
    ]


def test_columns_as_a_sheet_or_from_outside(tmp_path):
    expected = read_tables(tmp_path, SHOP).to_dict()
    own = read_tables(tmp_path, EXPORT | {"Columns": as_csv(COLUMNS)}, strict=True)
    assert own.to_dict() == expected
    workbook({"Map": COLUMNS}).save(tmp_path / "map.xlsx")
    folder = write_folder(tmp_path / "export", EXPORT | {"map": as_csv(COLUMNS)})
    assert plantopt.read(folder, columns=folder / "map.csv", strict=True).to_dict() == expected
    assert read_tables(tmp_path, EXPORT, columns=tmp_path / "map.xlsx").to_dict() == expected


def test_columns_maps_settings_and_gives_units(tmp_path):
    settings = "Depots wanted,1\nOwner,Kim\nRadius,9000\ncost per distance,1"
    columns = "Heading,Meaning\nDepots wanted,p\nOwner,ignore\nRadius,max distance (m)"
    instance = read_tables(tmp_path, DEPOTS | {"settings": settings, "columns": columns})
    assert (instance.p, instance.max_distance, instance.warnings) == (1, 9, [])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("Heading,Meaning\nPromise,duee", "cell B2: unknown meaning 'duee'; did you mean 'due'"),
        ("Heading,Meaning\nPromise,", "cell B2: give a heading and its meaning"),
        ("x,y\n1,2", "needs the columns Heading and Meaning"),
    ],
)
def test_faults_in_columns(columns, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_tables(tmp_path, SHOP | {"columns": columns})


@pytest.mark.parametrize(
    "change",
    [
        {"processing": EXPORT["processing"]},
        {"jobs": "WO,Earliest start,Promise Hrs\nA,0,2\nB,0,5"},
        {"jobs": "job,deu (min)\nA,120\nB,300"},
        {"processing": None, "shop_times": SHOP["processing"]},
        {"machines": "Workshop,machine\nI,Saw\nII,Oven"},
    ],
)
def test_the_printed_rows_mend_a_refusal(change, tmp_path):
    with pytest.raises(InputError, match="--read columns=FILE") as caught:
        read_tables(tmp_path, SHOP | change)
    rows = str(caught.value).partition("FILE:\n")[2]
    shop = read_tables(tmp_path, SHOP | change | {"columns": rows})
    assert shop.due.tolist() == [120, 300] and shop.stages[1].processing.tolist() == [[6, 60]]


@pytest.mark.parametrize("heading", ["Earliest start", "Min due", "Qty"])
def test_no_row_gives_another_meaning(heading, tmp_path):
    with pytest.raises(InputError, match=r"the column 'due' is missing[^\n]*$"):
        read_tables(tmp_path, SHOP | {"jobs": f"job,{heading}\nA,1\nB,2"})


@pytest.mark.parametrize(
    ("given", "known", "is_suggested"),
    [
        ("min cell size", "max cell size", False),
        ("earliest start", "earliness weight", False),
        ("weight", "height", False),
        ("unload", "load", False),
        ("Press 3", "Press 2", False),
        ("min capacity", "capacity", False),
        ("move cots", "move cost", True),
        ("relase", "release", True),
        ("discount", "discount rate", True),
        ("TimeUnit", "time_unit", True),
    ],
)
def test_a_hint_keeps_the_meaning(given, known, is_suggested):
    assert (nearest(given, [known]) == known) == is_suggested
