"""What is wrong or ambiguous gets a message with the sheet, the cell and the cause."""

import datetime
import re
import tracemalloc
import zipfile
from pathlib import Path

import pytest

import plantopt
from plantopt import InputError, files
from plantopt.instances import limits
from tests.support.sheets import read_tables, workbook

EXAMPLES = Path(__file__).parents[3] / "examples"
LAYOUT = {
    "departments": "department,move cost\nSaw,1\nPaint,2\n",
    "flow": "from,Saw,Paint\nSaw,0,5\nPaint,1,0\n",
    "distance": "from,A,B\nA,0,1\nB,1,0\n",
}
LONG = "from,to,flow\n"
PLACES = {"distance": None, "locations": "location\nBay A\nBay B\n"}


def refused(message):
    return pytest.raises(InputError, match=".*".join(map(re.escape, message.split("..."))))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"forbiden": "department,location\nSaw,A"}, "forbiden.csv...did you mean 'forbidden'"),
        ({"departments": "department,move cots\nSaw,1"}, "cell B1...did you mean 'move cost'"),
        ({"settings": "discount,0.1"}, "cell A1...did you mean 'discount rate'"),
        ({"settings": "name,a\nName,b"}, "cell A2: name is set twice"),
        ({"settings": "format,2"}, "cell B1: format is 2"),
        ({"settings": "metric,euclidean"}, "settings.csv, cell B1: metric applies to coordinates"),
        ({"flow": LONG + "Saw,Piant,5"}, "flow.csv, cell B2...did you mean 'Paint'"),
        ({"flow": "from,to,flwo\nSaw,Paint,5"}, "cell C1...did you mean 'flow'"),
        ({"flow": "from,flow\nSaw,5"}, "the column 'to' is missing"),
        ({"flow": "0,5\n1,0"}, "found no row of headings"),
        ({"flow": LAYOUT["flow"] + "saw,0,6"}, "cell B4...already given in...cell B2"),
        ({"flow": LONG + "Saw,Paint,5\n,Saw,6"}, "cell A3: the department is missing"),
        ({"flow": LONG + "Saw,Paint,"}, "cell C2: the number is missing"),
        ({"flow": LONG + 'Saw,Paint,"1,250"\nPaint,Saw,2'}, "could be 1.25 or 1250"),
        ({"flow": LONG + "Saw,Paint,-5"}, "cell C2: -5 must be 0 or more"),
        ({"flow": LONG + "Saw,Paint,1e400"}, "cell C2: inf is beyond"),
        ({"flow": LONG + "Saw,Paint,n/a"}, "cell C2: 'n/a' is not a number"),
        ({"flow": LONG + "Saw,Paint,2²"}, "is not a number"),
        ({"flow": LONG + 'Saw,Paint,"1,250"'}, "cell C2...could be 1.25 or 1250...decimal=point"),
        ({"flow": "from;to;flow\nSaw;Paint;1.250"}, "could be 1.25 or 1250"),
        ({"flow": LONG + 'Saw,Paint,"1,5"\nPaint,Saw,1.125'}, "cell C3...could be"),
        ({"flow": LONG + 'Saw,Paint,"1,5"\nPaint,Saw,2.5'}, "cell C3...'1,5' in C2"),
        ({"flow": LONG + "Saw,Paint,1,5"}, "cell D2: '5' stands under no heading"),
        ({"flow": "from,to,flow,notes\nSaw,Paint,1,5,\nPaint,Saw,2,"}, "row 2: has 5 cells"),
        ({"flow": "from,Saw,Paint\nSaw,5\nPaint,1,0"}, "row 2: has 2 cells"),
        ({"flow": LONG + 'Saw,"Paint,5\n'}, "row 2: not valid CSV"),
        ({"flow": LONG + "Saw,Säge Nr. ø,5"}, "is not in departments.csv"),
        ({"flow": (LONG + "Saw,برش,5").encode("cp1256")}, "line 2...cp1256 for 'برش'"),
        ({"flow": (LONG + "Saw,Mała,5").encode("cp1250")}, "cp1250 for 'Mała'"),
        ({"flow": ",1,2\n1,0,5\n" + LAYOUT["flow"]}, "row 1: numbers stand above the headings"),
        ({"flow": LONG}, "flow.csv: has no rows"),
        ({"flow": ""}, "flow.csv: is empty"),
        ({"flow": None, "flow.xlsx": "PK"}, "flow.xlsx: a folder's sheets must be CSV"),
        ({"Flows.tsv": LONG}, "gives 'flow' too"),
        ({"flow": None, "flow old": LAYOUT["flow"]}, "list the periods"),
        ({"periods": "period\n1\n2"}, "flow.csv: the column 'period' is missing"),
        ({"flow": "period," + LONG + "May,Saw,Paint,1\nMya,Paint,Saw,1"}, "list the periods"),
        ({"departments": None, "flow": LONG + "Saw,Paint,1\nPiant,Saw,1"}, "list the departments"),
        ({"departments": "department\nSaw\nPaint\nSource: ERP"}, "'Source: ERP'...appears nowhere"),
        ({"departments": "department\nSaw\nPaint\nSAW"}, "cell A4: 'SAW' repeats"),
        ({"departments": LAYOUT["departments"] + "Total,9"}, "cell A4: 'Total' does not hold the"),
        ({"distance": "from,A,B\nA,0,\nB,,0"}, "cell C2: the distance for from 'A', to 'B' is"),
        ({"distance": None}, "the floor is missing"),
        ({"move_cost": "department,cost\nSaw,1"}, "give move costs in one place"),
        ({"fixed": "department,location\nSaw,A\nPaint,A"}, "fixed.csv, cell A3: department Saw"),
        (PLACES | {"aisles": "from,to,length\nBay A,Bya B,1"}, "cell B2...did you mean 'Bay B'"),
        (PLACES | {"aisles": "from,to,length\nBay A,Bay A,1"}, "nothing leads to...'Bay B'"),
        (PLACES | {"settings": "grid rows,1\ngrid columns,2"}, "each location's row and column"),
        (PLACES | {"locations": "location,row,column\nA,1,1\nB,1,1"}, "cell B3: each square"),
        (dict.fromkeys(LAYOUT) | {"data": "a,b"}, "cannot tell the problem from data.csv"),
    ],
)
def test_a_layout_folder(change, message, tmp_path):
    with refused(message):
        read_tables(tmp_path, LAYOUT | change)


@pytest.mark.parametrize(
    ("problem", "sheet", "old", "new", "message"),
    [
        ("flowshop", "processing", ",55,", ",0,", "cell C2: processing is 0...or blank where"),
        ("flowshop", "processing", "Cutting,Panel", "Painting,Panel", "in stage Painting, the"),
        ("flowshop", "machines", "Cutting,CNC", "Cuting,CNC", "cell A3...did you mean 'Cutting'"),
        ("flowshop", "jobs", "Desk,220", "Desk,", "the due is missing"),
        ("flowshop", "settings", "attached", "atached", "cell B5...did you mean 'attached'"),
        ("cells", "demand", ",900,", ",900.5,", "demand.csv, cell C2: demand is 900.5 but"),
        ("cells", "parts", "Shaft,50", "Shaft,0", "parts.csv, cell B2: inter batch is 0"),
        ("cells", "routing", ",0.45,", ",0,", "routing.csv, cell D5: time is 0"),
        ("cells", "routing", "Gear,2", "Gear,last", "number each part's operations"),
        ("cells", "machines", "; boring", "; borring", "cell G2...did you mean 'boring'"),
        ("cells", "settings", "cells,2", "cells,2.5", "settings.csv, cell B5: cells is 2.5"),
        ("p-median", "settings", "p,3", "p,300", "settings.csv, cell B5: p is 300"),
    ],
)
def test_one_slip_in_an_example(problem, sheet, old, new, message, tmp_path):
    files.write(plantopt.read(EXAMPLES / f"{problem}.json"), tmp_path)
    file = tmp_path / f"{sheet}.csv"
    file.write_bytes(file.read_bytes().replace(old.encode(), new.encode(), 1))
    with refused(message):
        plantopt.read(tmp_path)


def test_a_stray_column_is_not_taken_for_a_site(tmp_path):
    instance = read_tables(tmp_path, {"service_cost": "customer,Demand,A,B\nTown,9,1,2"})
    assert (instance.sites, instance.demand.tolist()) == (("A", "B"), [9])


def test_a_single_table_or_an_unknown_encoding(tmp_path):
    with refused("must name a code page"):
        read_tables(tmp_path, LAYOUT, encoding="rot13")
    with refused("give the folder"):
        plantopt.read(tmp_path / "plant" / "flow.csv")


def small_workbook(path, value=5, merge=None):
    rows = [["from", "Saw", "Paint"], ["Saw", 0, value], ["Paint", 1]]
    book = workbook({"flow": rows, "settings": [["grid rows", 1], ["grid columns", 2]]})
    if merge:
        book["flow"].merge_cells(merge)
    book.save(path)
    return path


def repack(path, old, new):
    """Replace some of the XML of the first sheet."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    assert old in parts[sheet]
    parts[sheet] = parts[sheet].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in parts.items():
            archive.writestr(name, data)
    return path


@pytest.mark.parametrize(
    ("value", "merge", "message"),
    [
        ("=2+3", None, "sheet 'flow', cell C2: holds a formula without a saved value"),
        ("#DIV/0!", None, "cell C2: holds the error '#DIV/0!'"),
        (datetime.date(2025, 5, 1), None, "cell C2: holds the date 2025-05-01"),
        (True, None, "cell C2: holds the truth value TRUE"),
        ("1.250", None, "could be 1.25 or 1250"),
        (5, "C2:C3", "cell C2: C2:C3 is merged"),
        (5, "B3:C3", "cell B3: B3:C3 is merged"),
    ],
)
def test_cells_of_a_workbook(value, merge, message, tmp_path):
    with refused(message):
        plantopt.read(small_workbook(tmp_path / "plant.xlsx", value, merge))


def test_saved_values_count_and_claimed_dimensions_do_not(tmp_path):
    path = repack(small_workbook(tmp_path / "a.xlsx"), b"<v>5</v>", b"<f>2+3</f><v>5</v>")
    assert plantopt.read(repack(path, b"A1:C3", b"A1:XFD1048576")).flow.sum() == 6
    assert plantopt.read(repack(path, b"A1:XFD1048576", b"A1")).flow.sum() == 6


def test_the_zero_that_a_program_saves_for_a_formula_is_no_value(tmp_path):
    path = repack(small_workbook(tmp_path / "a.xlsx"), b"<v>5</v>", b"<f>2+3</f><v>0</v>")
    with refused("cell C2: holds a formula without a saved value"):
        plantopt.read(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"", "empty"), (b"a,b", "not an xlsx"), (b"\xd0\xcf\x11\xe0", "password")],
)
def test_files_that_are_no_workbook(content, message, tmp_path):
    (tmp_path / "plant.xlsx").write_bytes(content)
    with refused(message):
        plantopt.read(tmp_path / "plant.xlsx")


FAR_CELLS = b"".join(b'<row><c r="XFD%d"><v>1</v></c></row>' % row for row in range(4, 999))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"</sheetData>", lambda: b" " * 2**21 + b"</sheetData>", "bytes unpacked"),
        (b"</sheetData>", lambda: b"<c/>" * 90_000 + b"</sheetData>", "XML elements"),
        (b"</sheetData>", lambda: FAR_CELLS + b"</sheetData>", "cells in the workbook"),
        (b"<worksheet", lambda: b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "Entities"),
    ],
)
def test_workbooks_beyond_the_limits(old, new, message, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 2**20)
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 20_000)
    with refused(message):
        plantopt.read(repack(small_workbook(tmp_path / "plant.xlsx"), old, new()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"flow": "period," + LONG + "".join(f"{n},{n},{n},1\n" for n in range(1, 999))},
            "numbers",
        ),
        ({"flow": LONG + "".join(f"{n},{n},1\n" for n in range(10_002))}, "department names"),
        ({"settings": "grid rows,9999\ngrid columns,9999"}, "locations in the grid"),
        ({"distance": "," * 10**7}, "cells in the folder"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_huge_sizes_are_refused_before_they_are_allocated(change, message, tmp_path):
    tracemalloc.start()
    try:
        with refused(f"{message}...is more than the limit"):
            read_tables(tmp_path, LAYOUT | {"departments": None} | change)
        assert tracemalloc.get_traced_memory()[1] < 2 * limits.FILE_BYTES
    finally:
        tracemalloc.stop()
