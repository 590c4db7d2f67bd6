import csv
import io

import pytest

from plantopt.reports.table import Table
from plantopt.reports.table_files import csv_text, latex_text, markdown_text


def one_name(name):
    return Table("Costs", ("Name", "Cost"), [(name, -1234.5), ("plain", None)], "In euros")


def test_csv_keeps_numbers_in_full():
    table = Table("", ("a", "b", "c"), [(1 / 3, 2e6, 'x, "y"'), (-5, None, "")])
    rows = list(csv.reader(io.StringIO(csv_text(table))))
    assert rows == [["a", "b", "c"], [repr(1 / 3), "2000000", 'x, "y"'], ["-5", "", ""]]


@pytest.mark.parametrize("name", ["=1+1", "+1", "-A1", "@SUM(A1)", " =1", "\t=1", "a;=1"])
@pytest.mark.parametrize("delimiter", ",;")
def test_no_csv_cell_is_a_formula(name, delimiter):
    row = list(csv.reader(io.StringIO(csv_text(one_name(name))), delimiter=delimiter))[1]
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in row if cell != "-1234.5")


def test_markdown_escapes_markup_and_keeps_a_row_on_its_line():
    assert markdown_text(one_name("a|<b>\n*c* my_name _d_")).splitlines() == [
        "**Costs**",
        "",
        "| Name | Cost |",
        "|---|---:|",
        r"| a\|\<b\>\\n\*c\* my_name \_d\_ | -1,234.50 |",
        "| plain |  |",
        "",
        "In euros",
    ]


def test_latex_escapes_commands():
    text = latex_text(one_name(r"[\input{x}] 5% a_b & c"))
    assert r"{[}\textbackslash{}input\{x\}{]} 5\% a\_b \& c & -1,234.50 \\" in text
    assert r"\begin{tabular}{lr}" in text
