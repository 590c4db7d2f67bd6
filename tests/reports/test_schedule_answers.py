"""What is late and why, and the machines' loads, on a schedule that is worked out below.

The saw works from 6:00 to 14:00, and the booth always. A is cut on Monday from 7:00 to 13:00 after
an hour's setup, dries for 2 hours and is coated until 16:00. B's setup ends at 14:00, so it is cut
on Tuesday from 6:00 to 9:00, and coated from 11:00 to 12:00.
"""

import openpyxl
import pytest

import plantopt
from plantopt.reports.flowshop.answers import answers, remarks
from plantopt.reports.flowshop.tables import duration, jobs

SHEETS = {
    "settings": "setting,value\nstart,2027-03-01 06:00\nearliness weight,0",
    "orders": "order,Customer,Next,item,qty,due\nA,Mill,,X,6,2027-03-01 18:00\n"
    'B,"=1+1<b>",soon,X,3,2027-03-01 10:00',
    "routings": "item,op,stage,setup (h),time per piece (h),lag (h)\nX,1,Cut,1,1,2",
    "machines": "machine,stage\nSaw,Cut",
    "shifts": "machine,day,start,end\nSaw,Mon-Fri,6:00,14:00",
}
PLAN = {"machine": [[0, 0], [0, 0]], "start": [[60, 1440], [540, 1740]]}


def read(folder, customer="Mill"):
    folder.mkdir()
    for name, text in SHEETS.items():
        (folder / f"{name}.csv").write_text(text.replace("Mill", customer) + "\n")
    shop = plantopt.read(folder)
    coat = {"name": "Coat", "machines": ["Booth"], "processing": [[60, 60]]}
    return shop.replace(stages=[*shop.to_dict()["stages"], coat])


def test_late_jobs_and_loads(tmp_path):
    shop = read(tmp_path / "in")
    plan = shop.solution(PLAN)
    late, load = answers(shop, plan)
    assert [dict(zip(late.header, row, strict=True)) for row in late.rows] == [
        {
            "Job": "B",
            "Customer": "=1+1<b>",
            "Next (own)": "soon",
            "item": "X",
            "qty": "3",
            "Due": "2027-03-01 10:00",
            "Completed": "2027-03-02 12:00",
            "Late": "1 d 2 h",
            "Waited longest at": "Saw (Cut)",
            "Wait": "23 h",
            "Of which off shift": "16 h",
        }
    ]
    assert load.rows == [
        ["Cut", "Saw", 2, 9, 2, 14, pytest.approx(100 * 11 / 14), "bottleneck"],
        ["Coat", "Booth", 2, 2, 0, 30, pytest.approx(100 * 2 / 30), None],
    ]
    assert "bottleneck is Saw (Cut), which is busy for 79%" in remarks(shop, plan)[-1]
    assert [(row[0], row[4]) for row in jobs(shop, plan).rows] == [("B", 1560), ("A", None)]


def test_own_columns_reach_the_reports_as_text_but_not_the_fingerprint(tmp_path):
    shop = read(tmp_path / "in")
    assert shop.fingerprint == read(tmp_path / "other", "Yard").fingerprint
    plantopt.report(shop, PLAN, tmp_path / "plan.xlsx")
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert book.sheetnames[:4] == ["Summary", "Late jobs", "Machine load", "Plan"]
    cells = [(cell.value, cell.data_type) for cell in book["Dispatch Saw"]["C"]]
    assert cells == [("Customer", "s"), ("Mill", "s"), ("=1+1<b>", "s")]
    plantopt.report(shop, PLAN, tmp_path / "plan.html")
    assert "<td>=1+1&lt;b&gt;</td>" in (tmp_path / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("minutes", "text"),
    [
        *((116_305, "80 d 18 h"), (2879, "2 d"), (1439.9, "1 d"), (125, "2 h 5 min")),
        *((24.95, "25 min"), (1.5, "1 min 30 s"), (0.25, "15 s")),
    ],
)
def test_durations_read_in_their_two_largest_units(minutes, text):
    shop = plantopt.FlowShop(stages=[{"processing": [[1]]}], due=[1], time_unit="minute")
    assert duration(shop, minutes) == text


def test_the_jobs_costs_add_up_to_the_total():
    stage = {"processing": [[2, 3], [4, 4]], "machine_cost": [[10, 20], [1, 2]]}
    shop = plantopt.FlowShop(stages=[stage], due=[2, 3])
    plan = shop.solution({"machine": [[0, 1]], "start": [[0, 0]]})
    assert [row[-1] for row in jobs(shop, plan).rows] == [3, 10]
    assert plantopt.check(shop, plan).objective == 13


def test_a_rush_order_waits_only_from_the_replan_on():
    before = plantopt.FlowShop(jobs=["A"], stages=[{"processing": [[10]]}], due=[10])
    shop = plantopt.FlowShop(jobs=["A", "B"], stages=[{"processing": [[10, 1]]}], due=[10, 8])
    replan = plantopt.solve(shop, start=plantopt.solve(before, "edd"), now=7)
    assert [(row["Job"], row["Wait"]) for row in replan.tables()["Late jobs"]] == [("B", 3)]
