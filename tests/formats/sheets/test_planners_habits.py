"""What a workbook says by hiding rows, in comments and in titles is not passed over in silence."""

import io
import struct

import pytest

import plantopt
from plantopt import InputError
from plantopt.errors import nearest
from plantopt.formats.sheets import open_document, other_workbooks
from plantopt.instances.internal import has_fingerprint
from tests.support.sheets import read_tables, workbook

HALL = {
    "departments": "department\nSaw\nWeld\nPack",
    "flow": "from,to,flow\nSaw,Weld,5\nWeld,Pack,3",
    "distance": ",A,B,C\nA,0,1,2\nB,1,0,1\nC,2,1,0",
}
SHOP = {
    "jobs": "job,due\nA,120\nB,300",
    "machines": "stage,machine\nMixing,Mixer\nFilling,Filler",
    "processing": "job,Mixer,Filler\nA,90,6\nB,30,60",
}
CELLS = {
    "settings": "cells,2\nmax cell size,3\ninter cell cost,15\nintra cell cost,2",
    "machines": "machine,capacity (h),fixed cost,variable cost (€/h),install cost,removal cost\n"
    "A,100,500,42,10,10\nB,100,700,66,10,10",
    "parts": "part,inter batch,intra batch,holding cost,backorder cost,outsourcing cost\n"
    "P,10,5,1,9,0\nQ,10,5,1,9,0",
    "demand": "part,period,demand\nP,1,600\nQ,1,400",
    "routing": "part,operation,machine,time (min)\nP,1,A,10\nP,2,B,7\nQ,1,B,4.5",
}
# The one that version 0.2.0 gives to CELLS.
RELEASED_FINGERPRINT = "4cdd91bea74028592ef14466744971f4ae1e7917d7bf4d933e29fb04f6fb819f"


def test_a_hidden_row_is_read_with_a_warning(tmp_path):
    book = workbook({name: [row.split(",") for row in HALL[name].split("\n")] for name in HALL})
    book["flow"].row_dimensions[3].hidden = book["flow"].row_dimensions[9].hidden = True
    book.save(tmp_path / "hall.xlsx")
    hall = plantopt.read(tmp_path / "hall.xlsx")
    assert hall.fingerprint == read_tables(tmp_path, HALL).fingerprint
    (warning,) = hall.warnings
    assert "'flow': hidden rows are read like the others: 3." in warning


def test_hidden_rows_of_ods_and_xls():
    row = '<t:table-row t:visibility="{}"><t:table-cell><x:p>a</x:p></t:table-cell></t:table-row>'
    space = "urn:oasis:names:tc:opendocument:xmlns"
    rows = "".join(map(row.format, ("visible", "collapse", "filter")))
    content = f'<t:table xmlns:t="{space}:table:1.0" xmlns:x="{space}:text:1.0">{rows}</t:table>'
    assert open_document.read_sheets(io.BytesIO(content.encode()), None)[0].hidden == {2, 3}
    start = struct.pack("<HHI", 0x85, 4, 8) + struct.pack("<HH", 0x809, 0)
    records = (struct.pack("<HHH10xI", 0x208, 16, *each) for each in [(0, 0x100), (1, 0x120)])
    assert other_workbooks._looks(start + b"".join(records)) == [{(1, -1): ""}]


def test_a_comment_that_is_worded_like_a_rule_warns_until_it_is_ignored(tmp_path):
    tables = HALL | {
        "departments": "department,Remarks\nSaw,new in May\nWeld,must stay at A\nPack,"
    }
    (warning,) = read_tables(tmp_path, tables).warnings
    assert "B3 ('must stay at A')" in warning and "B2" not in warning
    ignored = tables | {"Columns": "Heading,Meaning\nRemarks,ignore"}
    assert not read_tables(tmp_path, ignored).warnings


@pytest.mark.parametrize(("place", "warns"), [("Mixer", True), ("Mixing", True), ("night", False)])
def test_a_title_that_names_one_machine_of_all_warns(place, warns, tmp_path):
    setup = f"Cleaning at {place},,\nfrom,A,B\nA,0,5\nB,9,0"
    warnings = read_tables(tmp_path, SHOP | {"setup": setup}).warnings
    assert any(f"title names '{place}'" in each for each in warnings) == warns


def test_a_column_after_the_years_warns(tmp_path):
    flow = "from,to,2027,2028,Change\nSaw,Weld,50,60,0.2\nWeld,Pack,30,33,0.1"
    warnings = read_tables(tmp_path, HALL | {"flow": flow}).warnings
    assert any("also taken as a period: 'Change'" in each for each in warnings)


def test_an_unknown_chart_of_listed_names_is_offered_as_the_one_that_is_lacking(tmp_path):
    chart = "from,Saw,Weld,Pack\nSaw,0,5,0\nWeld,0,0,3\nPack,0,0,0"
    with pytest.raises(InputError, match=r"From-To,,flow$"):
        read_tables(tmp_path, HALL | {"flow": None, "From-To": chart})


def test_a_hint_does_not_add_the_words_that_make_the_meaning():
    assert nearest("From-To", ["move_cost_from_to"]) is None
    assert nearest("length", ["length unit"]) is None
    assert nearest("width", ["floor width"]) == "floor width"


def test_settings_without_headings_may_have_their_units_beside_them(tmp_path):
    tables = {
        "settings": "floor width,40,m\nfloor height,2500,cm",
        "departments": "department,area (m2)\nSaw,10\nWeld,20\nPack,30",
        "flow": HALL["flow"],
    }
    assert list(read_tables(tmp_path, tables).to_dict()["floor"]) == [40, 25]


def test_cells_in_minutes_keep_the_fingerprint_under_which_results_were_saved(tmp_path):
    shop = read_tables(tmp_path, CELLS)
    assert shop.fingerprint != RELEASED_FINGERPRINT and has_fingerprint(shop, RELEASED_FINGERPRINT)
    # The release took this cost for a minute, so what it proved does not hold.
    machines = CELLS["machines"].replace(" (€/h)", "").replace(",42,", ",0.7,")
    other = read_tables(tmp_path, CELLS | {"machines": machines.replace(",66,", ",1.1,")})
    assert not has_fingerprint(other, RELEASED_FINGERPRINT)
