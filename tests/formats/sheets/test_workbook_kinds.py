"""Every kind of workbook means the same. LibreOffice saved the .ods and .xls from the xlsx."""

import zipfile
from pathlib import Path

import pytest

import plantopt
from plantopt.formats.sheets.grid import Formatted, Percentage
from plantopt.formats.sheets.number_formats import content
from plantopt.formats.sheets.workbook import read_sheets

SAVED = Path(__file__).parents[2] / "cases" / "libreoffice"


def looks(cell):
    return type(cell), cell, getattr(cell, "text", None), getattr(cell, "scale", None)


def cells(path):
    (sheet,) = read_sheets(path)
    places = ((row, column) for row in sheet.rows for column in sheet.filled(row))
    return sorted(sheet.merged), {at: looks(sheet.cell(*at)) for at in places}


@pytest.mark.parametrize("ending", ["ods", "xls"])
def test_merges_errors_and_formats_are_those_of_xlsx(ending, tmp_path):
    merged, expected = cells(SAVED / "formats.xlsx")
    assert len(merged) == 2 and {Percentage, Formatted} < {kind for kind, *_ in expected.values()}
    assert cells(SAVED / f"formats.{ending}") == (merged, expected)
    (tmp_path / "renamed.xlsx").write_bytes((SAVED / f"formats.{ending}").read_bytes())
    assert cells(tmp_path / "renamed.xlsx") == (merged, expected)


@pytest.mark.parametrize(
    ("code", "text", "scale"),
    [
        ('0.0 "h"', "h", 1),
        (r"#,##0\ [$€-407];[Red]\-#,##0\ [$€-407]", "€", 1),
        ('_("$"* #,##0_);_("$"* (#,##0);_("$"* "-"_);_(@_)', "$", 1),
        ('#,##0.0,,"M€"', "M€", 10**6),
    ],
)
def test_what_a_number_format_shows(code, text, scale):
    assert looks(content(5, code)) == (Formatted, 5, text, scale)


def test_a_workbook_that_only_calamine_reads(tmp_path):
    example = Path(__file__).parents[3] / "examples" / "shop.xlsx"
    with zipfile.ZipFile(example) as old, zipfile.ZipFile(tmp_path / "odd.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"<workbookView", b'<workbookView odd="1"'))
    odd = plantopt.read(tmp_path / "odd.xlsx")
    assert odd.to_dict() == plantopt.read(example).to_dict()
    assert "only its values are read" in odd.warnings[0]
