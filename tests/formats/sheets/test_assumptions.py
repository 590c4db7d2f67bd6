"""Units, dates, summaries and extra columns are read rightly, with a note, or refused."""

import datetime
import math

import pytest

import plantopt
from plantopt import InputError
from plantopt.formats.sheets import dates, flowshop
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import Kind, array, from_to
from plantopt.formats.sheets.grid import Sheet
from plantopt.instances.keys import IMPOSSIBLE
from tests.support.sheets import read_tables, workbook

SHOP = {
    "jobs": "job,due (min)\nA,120\nB,30\n",
    "machines": "stage,machine\n1,Saw\n2,Oven\n",
    "processing": "job (min),Saw,Oven\nA,90,6\nB,30,60\n",
}
LAYOUT = {"flow": "from,Saw,Mill\nSaw,0,5\nMill,1,0\n", "distance": "from (m),A,B\nA,0,3\nB,3,0\n"}
COSTS = [[1, 9, 5, 7], [9, 1, 5, 8], [8, 2, 4, 1], [3, 6, 2, 9]]


@pytest.mark.parametrize(
    "change",
    [
        {"jobs": "job,due [Hours]\nA,2\nB,0.5\n"},
        {"jobs": "job,due\n,h\nA,2\nB,0.5\n"},
        {"jobs": "job,due\n,-\nA,120\nB,30\n"},
        {"jobs": "job,due\nA,2 h\nB,1800s\n"},
        {"jobs": "job,due\nA,2:00\nB,0:30:00\n"},
        {"jobs": "No.,Order,Customer,Qty,Due (min)\n1,A,Borg,5,120\n2,B,Ek,7,30\n"},
        {"processing": "job,Saw (min),Oven (h)\nA,90,0.1\nB,30,1\n"},
        {"processing": "job,Saw,Oven\nunit,min,h\nA,90,0.1\nB,30,1\n"},
        {"processing": "job,Saw,Oven\nA,1:30,0:06\nB,0:30,1:00\n"},
        {"processing": "Times in minutes\n,Saw,Oven\nA,90,6\nB,30,60\n"},
        {"processing": "job,Saw,Oven\nA,90,6\nB,30,60\n"},
    ],
)
def test_times_come_in_the_unit_of_processing(change, tmp_path):
    assert read_tables(tmp_path, SHOP | change).to_dict() == read_tables(tmp_path, SHOP).to_dict()


def test_rates_money_and_percentages(tmp_path):
    jobs = "job,due,tardiness weight (k€/h)\nA,1,0.6\nB,1,3\n"
    assert read_tables(tmp_path, SHOP | {"jobs": jobs}).tardiness_weight.tolist() == [10, 50]
    departments = (
        "department,move cost (M€),move cost per distance (€ per km)\nSaw,0.5,20\nMill,4k,0"
    )
    settings = "setting,value,unit\ndiscount rate,8,%\n"
    data = read_tables(
        tmp_path, LAYOUT | {"departments": departments, "settings": settings}
    ).to_dict()
    assert (data["move_cost"], data["move_cost_per_distance"]) == ([500_000, 4000], [0.02, 0])
    assert data["discount_rate"] == 0.08


@pytest.mark.parametrize(("value", "style"), [(8, "General"), (0.08, "0%"), ("8%", "General")])
def test_a_percentage_under_a_percent_sign_counts_once(value, style, tmp_path):
    settings = [["Discount rate (%)", value], ["grid rows", 1], ["grid columns", 2]]
    book = workbook({"settings": settings, "flow": [["from", "to", "flow"], [1, 2, 3]]})
    book["settings"]["B1"].number_format = style
    book.save(tmp_path / "a.xlsx")
    assert plantopt.read(tmp_path / "a.xlsx").discount_rate == 0.08


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            LAYOUT
            | {
                "departments": "dept,move cost (€)\nSaw,1\nMill,1",
                "periods": "period,budget ($)\n1,5",
            },
            "'USD', but .* 'EUR'",
        ),
        (
            SHOP
            | {
                "processing": "job,Saw,Oven\nA,9,6\nB,3,6",
                "jobs": "job,due (h),release (min)\nA,1,1\nB,1,1",
            },
            "'minute', but .* 'hour'; state the unit of processing.csv",
        ),
        (
            SHOP
            | {"processing": "job,Saw,Oven\nA,1:30,0:06\nB,0:30,1:00", "jobs": "job,due\nA,4\nB,8"},
            "has no unit",
        ),
        (SHOP | {"jobs": "job,due (shifts)\nA,1\nB,1"}, "'shifts' cannot be converted to 'minute'"),
        (SHOP | {"jobs": "job,due\nA,202601301400\nB,202601311400"}, "holds the date"),
        (LAYOUT | {"departments": "dept,move cost\nSaw,$5\nMill,7 €"}, "'EUR', but .* 'USD'"),
        (LAYOUT | {"departments": "dept,move cost (k€)\nSaw,5\nMill,7 €"}, "only once"),
        (SHOP | {"jobs": "job,due (km)\nA,1\nB,1"}, "'km' is not a unit of time"),
        (SHOP | {"jobs": "job,due (s)\nA,1:30\nB,1:00"}, "reads as h:mm"),
        (SHOP | {"jobs": "job,due,relase\nA,1,1\nB,1,2"}, "did you mean 'release'"),
        (SHOP | {"machines": "stage,machine\nCutting,Saw\nCuting,Oven"}, "may be a slip"),
        (LAYOUT | {"flow": "from,Saw,Paint\nSaw,0,5\nPiant,1,0"}, "may be a slip"),
    ],
)
def test_what_reads_two_ways_is_refused(tables, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_tables(tmp_path, tables)


@pytest.mark.parametrize("label", ["Average", "Gemiddeld"])
@pytest.mark.parametrize("statistic", [sum, min, max, lambda values: sum(values) / 4])
def test_summaries_are_known_by_their_content(label, statistic, tmp_path):
    rows = [
        ["customer", *"ABCD", label],
        *([n, *r, statistic(r)] for n, r in zip("wxyz", COSTS, strict=True)),
    ]
    rows.append(
        [label + " of all", *(statistic(column) for column in zip(*COSTS, strict=True)), ""]
    )
    chart = "\n".join(",".join(map(str, row)) for row in rows)
    instance = read_tables(tmp_path, {"service_cost": chart, "settings": "p,1"})
    assert instance.service_cost.tolist() == COSTS and len(instance.notes) == 2


def test_names_that_only_look_like_summaries_or_headings_are_carried(tmp_path):
    names = ["Year", "Line (m)", "Latitude", "Min", "Total cost"]
    flow = [[0, 1, 2, 0, 3], [4, 0, 5, 0, 9], [1, 2, 0, 0, 3], [0, 0, 0, 0, 0], [5, 3, 7, 0, 15]]
    layout = plantopt.Layout(
        flow=flow,
        distance=[[0, 1, 1, 1, 1]] + [[0] * 5] * 4,
        departments=names,
        move_cost=[1, 2, 3, 0, 6],
    )
    plantopt.write(layout, tmp_path / "a")
    for file in (tmp_path / "a").iterdir():  # as the first release wrote them
        file.write_bytes(file.read_bytes().replace(b'"', b""))
    assert plantopt.read(tmp_path / "a").to_dict() == layout.to_dict()


@pytest.mark.parametrize(
    ("corner", "flow"), [("To \\ From", 1), ("To/From", 5), ("From → / To ↓", 1)]
)
def test_corners(corner, flow, tmp_path):
    tables = LAYOUT | {"flow": LAYOUT["flow"].replace("from", corner)}
    assert read_tables(tmp_path, tables).flow[0, 0, 1] == flow


def test_lists_tell_which_way_a_chart_runs_and_ids_may_lose_their_zeros(tmp_path):
    tables = {"sites": "site\n007\n012\n", "service_cost": ",x,y\n12,1,2\n7,3,4\n"}
    assert read_tables(tmp_path, tables).service_cost.tolist() == [[3, 1], [4, 2]]


@pytest.mark.parametrize(
    ("names", "order"),
    [
        (["Q1 2027", "Q4 2026"], [1, 0]),
        (["Feb 2026", "Jan 2026", "Mar 2026"], [1, 0, 2]),
        (["01.02.2026", "02.01.2026"], [1, 0]),
        (["01/02/2026", "02/01/2026"], None),
        (["March", "February", "January"], [2, 1, 0]),
        (["Week 52", "Week 1"], None),
        (["Spring", "Fall"], None),
    ],
)
def test_the_order_of_periods(names, order):
    assert dates.chronological(names) == order


def test_all_faults_come_in_one_message(tmp_path):
    tables = {
        "settings": "colour,red",
        "jobs": "job,due,relase\nA,soon,0\nB,1,0\n",
        "processing": None,
        "setup": "machine,from,to,time\nSaw,A,C,5\nSaw,B,A,-1\n",
    }
    with pytest.raises(InputError, match=r"6 faults \(read as the problem flowshop") as caught:
        read_tables(tmp_path, SHOP | tables)
    for part in "'colour'", "'soon'", "'relase'", "'processing' is missing", "job 'C'", "-1 must":
        assert part in str(caught.value)


def book_of(form, *rows):
    sheet = Sheet(form.name, form.name, dict(enumerate(map(list, rows), 1)))
    return Book([sheet], [form], is_written=False)


def test_dates_count_from_a_start():
    rows = (
        ["job", "due"],
        ["A", "2027-01-11T14:00"],
        ["B", "10.01.2027 2:00 pm"],
        ["C", "2027-01-12"],
    )
    book = book_of(flowshop.SHEETS.forms["jobs"], *rows)
    book.units.start = datetime.datetime(2027, 1, 11, 8)
    assert book.listing("jobs").numbers("due", None, signed=True) == [360, -1080, 960]
    assert dates.time_of_day("24:00") == 86_400
    with pytest.raises(InputError, match="could be 2027-01-02 or 2027-02-01"):
        dates.date("01/02/2027")


def test_a_chart_of_letters_and_marks():
    kinds = {"rating": Kind(words=IMPOSSIBLE | {"a": 16})}
    form = array("ratings", from_to("room"), "rating", blank=0, kinds=kinds)
    book = book_of(form, ["from", "P", "Q"], ["P", "x", "A"], ["Q", "-", "-"])
    assert Entries(book, form).values().tolist() == [[0, 16], [math.inf, 0]]


def test_two_rows_for_one_road_are_noted(tmp_path):
    tables = {"network": "from,to,length\n1,2,5\n2,1,3\n", "settings": "p,1"}
    instance = read_tables(tmp_path, tables)
    assert instance.service_cost[0, 1] == 3 and "the shorter one counts" in instance.notes[0]


def test_coordinates_beside_a_square_chart_are_no_sites(tmp_path):
    chart = "customer,N,S,E,X,Y\nN,0,9,5,10,20\nS,9,0,5,11,3\nE,5,5,0,4,4\n"
    assert read_tables(tmp_path, {"service_cost": chart}).sites == ("N", "S", "E")
