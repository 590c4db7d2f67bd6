from pathlib import Path

import pytest

import plantopt
from plantopt.studies.analysis.references import supplied_values
from plantopt.studies.cases import Case, cases_of


@pytest.fixture
def values(tmp_path, layout):
    def read(text):
        (tmp_path / "known.csv").write_text(text)
        cases = [Case("one", layout, Path("a/first.dat")), Case("two", layout)]
        return supplied_values(tmp_path / "known.csv", cases)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "one,5\nthree,6\n",
        "\ufeffname,value\r\nfirst,5\r\ntwo,\r\n",
        "name;n;Best known;proven\nfirst.dat;12;5;1\n",
        "PROB\t\tOPTIMAL\n\none    5\n",
        "instance,cost\none.instance,5\n",
    ],
)
def test_the_usual_tables_are_read(values, text):
    assert values(text) == {"one": 5}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "a name and a value"),
        ("one,5\ntwo,many\n", "line 2: the value of 'two' is 'many'"),
        ("one,nan\n", "line 1"),
        ("name,value\none,1,234\n", "line 2: expected 2 cells, found 3"),
        ("a,b,c\none,1,2\n", "must be headed value"),
        ("one,5\none,6\n", "2 different values"),
        ("three,5\n", "names none of the instances, which are one and two"),
    ],
)
def test_a_bad_table_is_explained(values, text, cause):
    with pytest.raises(plantopt.InputError, match=f"known.csv: .*{cause}"):
        values(text)


@pytest.mark.parametrize(
    ("file", "options", "table", "value"),
    [
        ("qaplib/nug12.dat", {}, "values.csv", 578),
        ("wtsds/wt_sds_1.instance", {}, "values.csv", 453),
        ("pmed/pmed1.txt", {}, "pmedopt.txt", 5819),
        ("common-due-date/sch10.txt", {"problem": 1, "h": 0.4}, "values.csv", 1025),
    ],
)
def test_the_public_tables_are_read(data, file, options, table, value):
    cases = cases_of(data / file, options)
    assert supplied_values((data / file).with_name(table), cases) == {cases[0].label: value}
