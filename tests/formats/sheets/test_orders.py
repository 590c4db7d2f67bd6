"""Orders and routings as an ERP system holds them. The times are worked out in the comments."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import plantopt
from plantopt import InputError
from plantopt.instances.flowshop.working_time import WorkingTime
from plantopt.instances.internal import reading_of

PLANTS = Path(__file__).parents[2] / "cases" / "plants"
SHEETS = {
    "settings": "setting,value\nstart,2027-03-01\nearliness weight,0",  # a Monday
    "orders": "order,item,qty,due\nA,X,100,2027-03-02 14:00\nB,Y,50,2027-03-02 14:00",
    "items": "item,ink\nX,red\nY,blue\nZ,gold",
    "routings": "item,op,work centre,setup (min),time per piece (s)\n"
    "X,20,Glue,0,30\nX,10,Print,5,60\nY,10,Print,7,120\nZ,10,Elsewhere,1,1",
    "machines": "machine,work centre\nG,Glue\nP,Print",
}
ROUTING = "item,op,stage,time per piece (min)\n"
RULES = "stage,attribute,from,to,time (min)\n"


@pytest.fixture
def read(tmp_path):
    def read(**changes):
        for name, text in (SHEETS | changes).items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
        return plantopt.read(tmp_path)

    return read


def hours_worked(shop, stage, machine, *days):
    own = shop.stages[stage]
    clock = WorkingTime(own.shifts[machine], shop.calendar_period, own.downtime[machine])
    return (clock.until(np.array(days) * 1440.0) / 60).tolist()


def test_cartons_read_as_their_twin():
    shop, twin = (plantopt.read(PLANTS / f"cartons.{kind}") for kind in ("xlsx", "json"))
    assert not shop.warnings
    ours, theirs = shop.to_dict(), twin.to_dict()
    for stage, other in zip(shop.stages, twin.stages, strict=True):
        np.testing.assert_allclose(stage.processing, other.processing, rtol=1e-14)
    for stage in (*ours["stages"], *theirs["stages"]):
        del stage["processing"]
    assert ours == theirs
    verdict = plantopt.check(shop, json.loads((PLANTS / "cartons-reference.json").read_text()))
    assert verdict.feasible and verdict.objective == pytest.approx(11110.254, abs=1e-3)
    example = "WO-27100 needs 142.86 minutes on P2: 80,000 of FC-1098 at 42,000 pcs/h and an effic"
    assert example in " ".join(reading_of(shop).examples)


def test_one_message_mends_the_first_draft(tmp_path):
    draft = shutil.copytree(PLANTS / "first-drafts" / "cartons", tmp_path / "draft")
    with pytest.raises(InputError, match=r"(?s)'start' is missing.*changeovers,Minutes,time"):
        plantopt.read(draft)
    (draft / "columns.csv").write_text("Sheet,Heading,Meaning\nchangeovers,Minutes,time\n")
    (draft / "settings.csv").write_text("setting,value\nstart,2026-03-02\nearliness weight,0\n")
    shop = plantopt.read(draft)
    assert plantopt.check(shop, {"sequence": range(80)}).feasible
    for words in ("'Priority' and 'Material Avail' are not used", "'Ups' is not", "'due time'"):
        assert words in " ".join(shop.warnings)


def test_times_follow_from_quantities_and_stages_from_operation_numbers(read):
    shop = read(items=None)
    printing, gluing = shop.stages
    assert (printing.name, printing.processing.tolist()) == ("Print", [[100, 100]])
    assert (gluing.processing[0, 0], gluing.skip.tolist()) == (50, [1])
    assert shop.families == ("X", "Y") and not shop.warnings
    assert plantopt.check(shop.replace(makespan_weight=1), {"sequence": [0, 1]}).objective == 212


def test_setups_take_memory_by_item(read):
    rows = "".join(f"\nW{n},{'XY'[n % 2]},10,2027-03-02 14:00" for n in range(600))
    stage = read(orders="order,item,qty,due" + rows).stages[0]
    assert stage.family_setup.shape == (1, 2, 2) and not any(stage.setup.strides)


def test_counts_efficiencies_and_a_machines_own_row(read):
    shop = read(
        machines="machine,stage,count,efficiency (%)\nP,Print,2,50\nQ,Print,,\nG,Glue,1,125",
        routings="item,op,stage,machine,rate (pcs/h)\n"
        "X,1,Print,,60\nX,1,Print,Q,600\nX,2,Glue,,60\nY,1,Print,P,30",
        downtime="machine,from,to\nP 2,0,10\nP,20,30",
    )
    printing, gluing = shop.stages
    assert printing.machines == ("P 1", "P 2", "Q")
    assert printing.processing.tolist() == [[200, 200], [200, 200], [10, np.inf]]
    assert [len(each) for each in printing.downtime] == [1, 2, 0]
    assert gluing.processing[0, 0] == 80


@pytest.mark.parametrize(
    ("rules", "there", "back"),
    [
        ("Print,ink,*,*,10\nPrint,ink,red,blue,3", 3, 10),  # fewest stars
        ("Print,ink,red,*,4\nPrint,ink,*,blue,6\nPrint,ink,*,red,1", 6, 1),  # the longer
        ("Print,ink,*,*,10\n,item,*,*,2\nPrint,ink,*,gold,99", 12, 12),  # attributes add up
    ],
)
def test_changeovers_come_on_top_of_the_setups(read, rules, there, back):
    shop = read(changeovers=RULES + rules)
    assert shop.stages[0].family_setup.tolist() == [[[5, 7 + there], [5 + back, 7]]]
    assert shop.stages[0].first_setup.tolist() == [[5, 7]] and not shop.warnings


def test_an_attribute_of_the_orders_splits_an_item(read):
    shop = read(
        orders="order,item,qty,due (h),pack\nA,X,1,9,box\nB,X,1,9,bag\nC,X,1,9,box",
        items=None,
        changeovers=RULES + "Print,pack,*,*,10",
    )
    assert [shop.families[each] for each in shop.family] == ["X / box", "X / bag", "X / box"]
    assert shop.stages[0].family_setup.tolist() == [[[5, 15], [15, 5]]]


def test_a_chart_of_changeovers_among_items(read):
    shop = read(items=None, changeovers="machine,from,to,time (min)\nP,X,Y,20\nP,Y,X,30")
    assert shop.stages[0].family_setup.tolist() == [[[5, 27], [35, 7]]]


def test_patterns_and_dated_shifts(read):
    shop = read(
        items=None,
        machines="machine,stage,shift pattern\nG,Glue,day\nP,Print,long",
        shifts="shift pattern,shift,day,start,end\nday,,Mon-Fri,6:00,14:00\n"
        "long,,Mon-Fri,6:00,22:00\nlong,,2027-03-06,6:00,12:00\n,Break,Sat,9:00,10:00\n"
        "day,Break,2027-03-09,6:00,14:00",
    )
    assert hours_worked(shop, 0, 0, 5, 7, 14, 21) == [80, 85, 165, 245]
    assert hours_worked(shop, 1, 0, 7, 14, 21) == [40, 72, 112]
    assert not shop.warnings


def test_a_dated_shift_does_not_return_while_there_is_work(read):
    shop = read(
        orders="order,item,qty,due (h)\nA,Y,30000,1",  # 1,000 hours, and a setup of 7 minutes
        machines="machine,stage\nP,Print",
        shifts="day,start,end\nMon,0:00,10:00\n2027-03-02,0:00,10:00",
    )
    assert plantopt.check(shop, {"sequence": [0]}).objective == 99 * 10_080 + 7 - 60


def test_a_machines_rate_is_paid_for_its_processing(read):
    shop = read(
        items=None,
        machines="machine,stage,rate (€/h)\nG,Glue,30\nP,Print,60",
        settings=SHEETS["settings"] + "\ntardiness weight (€/h),10",
    )
    assert plantopt.check(shop, {"sequence": [0, 1]}).objective == pytest.approx(100 + 100 + 25)
    assert not shop.warnings


def test_a_due_date_without_a_time(read):
    orders = "order,item,qty,due\nA,X,1,2027-03-02\nB,Y,1,2027-03-02 09:00"
    shop = read(orders=orders, items=None)
    assert shop.due.tolist() == [1440, 1980] and "'due time'" in shop.warnings[0]
    assert "taken at 00:00" in shop.replace(due=["2027-03-02", 0]).warnings[-1]
    shop = read(orders=orders, items=None, settings=SHEETS["settings"] + "\ndue time,14:00")
    assert shop.due.tolist() == [2280, 1980] and not shop.warnings


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"routings": "item,stage,time (s)\nX,Print,1\nY,Print,1"}, "taken as the time of one"),
        ({"routings": "item,stage,cycle time\nX,Print,1\nY,Print,1"}, "states no unit"),
        ({"changeovers": RULES + "Print,ink,red,blue,5"}, "from 'blue' to 'red'"),
        ({"changeovers": RULES + "Print,ink,red,red,5"}, "the ink does not change"),
        ({"changeovers": RULES + "Print,ink,*,bleu,5"}, "It may mean 'blue'"),
        ({"changeovers": RULES + "Print,ink,*,*,5", "items": "item,ink\nX,\nY,a\nZ,"}, "blank"),
        ({"machines": "machine,stage,rate\nG,Glue,1\nP,Print,2"}, "only with a unit"),
        ({"machines": "machine,stage,rate ($/h)\nG,Glue,1\nP,Print,2"}, "'tardiness weight'"),
        ({"shifts": "date,start,end\n2027-03-02,6:00,14:00"}, "With no weekly shifts"),
        ({"machines": "machine,stage,pattern\nG,Glue,a\nP,Print,b"}, "'pattern' is not used"),
    ],
)
def test_doubts_warn(read, changes, warning):
    assert warning in " ".join(read(**changes).warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"routings": ROUTING + "X,1,Print,1\nX,2,Glue,1\nY,1,Glue,1\nY,2,Print,1"},
            "job shop.*'X' goes from 'Print' to 'Glue' and 'Y' goes from",
        ),
        (
            {"routings": ROUTING + "X,1,Print,1\nX,2,Print,1\nY,1,Glue,1"},
            "job shop.*'X' returns to 'Print'",
        ),
        ({"machines": "machine,stage\nP,Glue\nP,Print"}, "job shop.*'P'.* twice by 'X'"),
        ({"routings": ROUTING + "X,1,Print,1"}, "no row for the ordered item 'Y'"),
        ({"routings": ROUTING + "X,1,Print,1\nX,1,Print,2\nY,1,Glue,1"}, "A3.* already"),
        ({"routings": ROUTING + "X,1,Print,1\nX,1,Glue,2\nY,1,Glue,1"}, "B3.* two stages"),
        ({"routings": ROUTING + "X,1,Print,\nY,1,Glue,1"}, "D2: give either"),
        ({"routings": "item,stage,rate\nX,Print,9\nY,Print,9"}, "C1: state the unit"),
        ({"orders": "order,item,qty,due\nA,X,0,5"}, "C2: the quantity must be above 0"),
        ({"orders": "order,item,due\nA,X,5"}, "'quantity' is missing"),
        ({"orders": "order,item,qty,due\nA,W,1,5"}, "B2: the item 'W' is not in items"),
        ({"machines": "machine,stage,efficiency\nG,Glue,85\nP,Print,1"}, "C2.* 0.85 or 85%"),
        ({"machines": "machine,stage,count\nG,Glue,1.5\nP,Print,1"}, "C2.* whole number"),
        ({"changeovers": "from,to,time\nred,blue,5"}, "give the columns attribute, from"),
        ({"changeovers": RULES + "Print,inc,*,*,5"}, "B2: unknown column.*'inc'"),
        ({"shifts": "day,date,start,end\nMon,2027-03-06,6:00,9:00"}, "is a Saturday"),
        (
            {
                "machines": "machine,stage,pattern\nG,Glue,day\nP,Print,night",
                "shifts": "pattern,day,start,end\nday,Mon,6:00,9:00",
            },
            "C3: the shift pattern 'night' is not in shifts",
        ),
    ],
)
def test_refusals(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


@pytest.mark.parametrize(
    ("name", "sequence", "cost"),
    [
        ("misread/time-per-piece", [0, 1], 15),
        ("misread/machine-count-skipped", [0, 1, 2], 60),
        ("misread/deciding-column-skipped", [0], 45),
        ("refused/dated-shift", [0, 1], 0),
    ],
)
def test_these_columns_count_beside_a_sheet_of_processing_times(name, sequence, cost):
    shop = plantopt.read(PLANTS.parent / name / "in")
    assert plantopt.check(shop, {"sequence": sequence}).objective == cost and not shop.warnings
