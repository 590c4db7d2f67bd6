"""A flow shop's sheets as planners keep them: dates, shifts, families and skipped stages."""

import datetime
import itertools
from pathlib import Path

import openpyxl
import pytest

import plantopt
from plantopt import InputError
from plantopt.reports.flowshop.answers import remarks
from tests.support.sheets import assert_carried, read_tables, with_settings

CASES = Path(__file__).parents[2] / "cases"
WEEK = {
    "settings": "start,2027-01-11 06:00\ntime unit,hour\n",  # a Monday
    "jobs": "job,due,colour\nA,2027-01-11 18:00,Red\nB,2027-01-12 06:00,White\n",
    "machines": "stage,machine\nCut,Saw\nCut,Laser\nCoat,Booth\n",
    "processing": "job,Saw,Laser,Booth\nA,1,2,3\nB,4,5,6\n",
}


def best_of_one_order(shop):
    orders = itertools.permutations(range(len(shop.jobs)))
    return min(shop.evaluate({"sequence": order}).objective for order in orders)


def test_the_week_reads_as_its_twin_and_is_carried(tmp_path):
    shop = plantopt.read(CASES / "plants/week.xlsx")
    assert shop.to_dict() == plantopt.read(CASES / "plants/week.json").to_dict()
    assert_carried(shop, tmp_path)


def test_the_first_draft_needs_only_what_its_message_asks_for(tmp_path):
    draft = CASES / "plants/first-drafts/week.xlsx"
    with pytest.raises(InputError, match=r"'start' is missing.*'earliness weight'") as caught:
        plantopt.read(draft)
    assert "\n" not in str(caught.value)
    shop = with_settings(draft, {"Start": datetime.datetime(2027, 1, 11)}, tmp_path)
    assert shop.families == ("White", "Grey", "Red", "Black")
    assert all(stage.family_setup[0, 1, 0] == 45 for stage in shop.stages)
    assert "holds for every machine" in " ".join(shop.notes)


@pytest.mark.parametrize(
    ("case", "settings", "cost"),
    [
        ("real-dates/in", {"start": "2026-01-05 08:00"}, 60),
        ("already-overdue/in", {}, 360),
        ("skip-stage/zero", {}, 60),
        ("makespan-files/in", {"makespan weight": 1}, 510),
    ],
)
def test_the_cases_have_their_costs(case, settings, cost, tmp_path):
    assert best_of_one_order(with_settings(CASES / "missing" / case, settings, tmp_path)) == cost


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("real-dates/in", "cell B2: holds the date .* 'start' is missing"),
        ("real-dates/shop.xlsx", "'start' is missing"),
        ("real-dates/hhmm.xlsx", "state the unit"),
        ("makespan-files/in", "'makespan weight'"),
    ],
)
def test_the_cases_that_lack_something(case, message):
    with pytest.raises(InputError, match=message):
        plantopt.read(CASES / "missing" / case)


def test_a_blank_is_no_skip_and_the_reason_says_how_to_skip():
    result = plantopt.solve(plantopt.read(CASES / "missing/skip-stage/blank"))
    assert result.status == "infeasible"
    assert "skip" in str(result.to_dict())


def test_shared_times_and_setups():
    def stages(case):
        return plantopt.read(CASES / "missing/shared-times-and-setups" / case).stages

    assert stages("family-setups")[0].family_setup.tolist() == [[[0, 15], [25, 0]]]
    assert all(each.setup[0, 0].tolist() == [0, 5, 9, 5] for each in stages("one-setup-matrix"))
    assert stages("time-per-stage")[0].processing.tolist() == [[60, 180, 30, 120]] * 2


@pytest.mark.parametrize(
    "processing",
    [
        "job,Cut,Coat\nA,1,3\nB,4,skip\n",
        "job,Cut,Booth\nA,1,3\nB,4,skip\n",
        "stage,A,B\nCut,1,4\nCoat,3,0\n",
        "job,stage,time\nA,Cut,1\nA,Coat,3\nB,Cut,4\nB,Coat,Skip\n",
        "machine,job,time\nCut,A,1:00\nCoat,A,3:00\nCut,B,4:00\nCoat,B,0:00\n",
        ",Cut,Coat\nA,1,3\nB,4,0\n",
    ],
)
def test_times_by_stage(processing, tmp_path):
    cut, coat = read_tables(tmp_path, WEEK | {"processing": processing}).stages
    assert (cut.processing.tolist(), coat.skip.tolist()) == ([[1, 4], [1, 4]], [1])


@pytest.mark.parametrize(
    ("chart", "times"),
    [
        ("from,White,Red,Blue\nWhite,0,1,1\nRed,2,0,1\nBlue,3,3,0\n", [2, 2, 2]),
        ("from,to,time (min)\nWhite,Red,60\nRed,White,120\n", [2, 2, 2]),
        ("stage,from,White,Red\nCoat,White,0,1\nCoat,Red,2,0\n", [0, 0, 2]),
        ("from,to,Laser,Booth\nWhite,Red,1,1\nRed,White,5,2\n", [0, 5, 2]),
    ],
)
def test_changeovers_by_family(chart, times, tmp_path):
    shop = read_tables(tmp_path, WEEK | {"changeovers": chart})
    red, white = shop.family
    found = [
        0 if stage.family_setup is None else stage.family_setup[machine, red, white]
        for stage in shop.stages
        for machine in range(len(stage.machines))
    ]
    assert found == times


def test_shifts_count_from_the_start_and_the_most_specific_rows_hold(tmp_path):
    shifts = "machine,day,start,end\n,Mon-Tue,6:00,14:00\nCoat,Sun,22:00,7:00\nLaser,Sat,0:00,24:00"
    downtime = "machine,from,to\n,2027-01-12 06:00,2027-01-12 08:00\nSaw,3,4\n"
    shop = read_tables(tmp_path, WEEK | {"shifts": shifts, "downtime": downtime})
    cut, coat = shop.to_dict()["stages"]
    assert (shop.calendar_period, shop.due.tolist()) == (168, [12, 24])
    assert cut["shifts"] == [[[0, 8], [24, 32]], [[114, 138]]]
    assert coat["shifts"] == [[[160, 168], [0, 1]]]
    assert cut["downtime"] == [[[24, 26], [3, 4]], [[24, 26]]]


@pytest.mark.parametrize(
    "due",
    [
        ("12/01/2027 6:00", "13/01/2027 6:00"),
        ("1/12/2027 6:00 AM", "1/13/2027 6:00 AM"),
        ("Tue 12 Jan 2027 06:00", "13-Jan-2027 06:00"),
        ('"January 12, 2027 6:00"', '"Wednesday, Jan 13, 2027, 6:00"'),
    ],
)
def test_spellings_of_dates(due, tmp_path):
    jobs = "job,due date\nA,{}\nB,{}\n".format(*due)
    assert read_tables(tmp_path, WEEK | {"jobs": jobs}).due.tolist() == [24, 48]


def test_a_weight_in_the_settings_holds_for_jobs_without_their_own(tmp_path):
    tables = {
        "settings": "time unit,min\nearliness weight,0\ntardiness weight (€/h),120\n",
        "jobs": "job,due,tardiness weight\nA,1,\nB,1,5\n",
    }
    shop = read_tables(tmp_path, WEEK | tables)
    assert (shop.earliness_weight.tolist(), shop.tardiness_weight.tolist()) == ([0, 0], [2, 5])
    assert shop.currency == "EUR"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"processing": "job,Cut,Coat\nA,1,3\nB,skip,0\n"}, "cell B3: the job 'B' skips every"),
        ({"processing": "job,Saw,Laser,Booth\nA,0,2,3\nB,4,5,6\n"}, "cell B2: processing is 0"),
        ({"downtime": "machine,from,to\nSaw,2027-01-12,2027-01-11\n"}, "cell C2: must end after"),
        ({"jobs": "job,due\nA,12/01/2027\nB,2027-01-13\n"}, "cell B2: .* could be"),
        ({"settings": "start,soon\n"}, r"cell B1: 'soon' is not a date[^\n]*$"),
        ({"downtime": "machine,from,to\nSwa,1,2\n"}, "cell A2: .*did you mean 'Saw'"),
        ({"shifts": "day,start,end\nMo-Fx,6:00,14:00\n"}, "cell A2: 'mo-fx' is not a day"),
        ({"shifts": "day,start,end\nMon,6.50,14\n"}, "cell B2: '6.50' is not a time of day"),
        ({"shifts": "machine,start,end\nSaw,,\n"}, "cell B2: the time of day is missing"),
        ({"shifts": "start,end\n6:00,14:00\n", "settings": None}, "'start' is missing"),
        ({"setup": "from,to,time\nRed,White,1\nWite,Red,2\n"}, "'Wite' may be a slip for 'White'"),
        (
            {"shifts": "start,end\n14,6\n", "settings": WEEK["settings"] + "calendar period,24"},
            "cell B2: must end after it begins",
        ),
    ],
)
def test_bad_input_is_placed(change, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_tables(tmp_path, WEEK | change)


def test_every_key_is_carried(tmp_path):
    stages = [
        {"processing": [[1, 2.5]], "shifts": [[[20, 30], [7, 9.25]]], "downtime": [[[-1, 4]]]},
        {"processing": [[1, 2]], "skip": [0], "family_setup": [[[1, 2], [0, 0]]]},
    ]
    shop = plantopt.FlowShop(
        stages=stages,
        family=[1, 0],
        calendar_period=24,
        makespan_weight=2,
        flow_time_weight=[0, 1],
        permutation=True,
        release=[0, 3],
        currency="CHF",
    )
    dated = shop.replace(due=[-5, 8], start_time="2027-01-11T06:30", time_unit="hour")
    for each in shop, dated, dated.replace(families=["Total", "2"]):
        assert_carried(each, tmp_path)


def test_the_plan_has_dates_and_dispatch_lists_and_says_what_is_late(tmp_path):
    shop = read_tables(tmp_path, WEEK | {"processing": "job,Cut,Coat\nA,10,3\nB,4,skip\n"})
    plan = {"machine": [[0, 1], [0, -1]], "start": [[0, 0], [10, 0]]}
    plantopt.report(shop, plan, tmp_path / "plan.xlsx")
    sheets = {each.title: [*each.values] for each in openpyxl.load_workbook(tmp_path / "plan.xlsx")}
    start, end, due = (datetime.datetime(2027, 1, 11, hour) for hour in (16, 19, 18))
    assert [row[:3] for row in sheets["Plan"][1:]] == [
        ("Cut", "Saw", "A"),
        ("Cut", "Laser", "B"),
        ("Coat", "Booth", "A"),
    ]
    assert sheets["Dispatch Booth"][1:] == [(1, "A", 0, start, end, None, due)]
    late, _ = remarks(shop, shop.solution(plan))
    assert late == "1 of 2 jobs is late, by 1 h in all: A (1 h)."
