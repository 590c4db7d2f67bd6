"""DataFrames and arrays are read by the rules for sheets."""

import numpy as np
import pandas as pd
import pytest

from plantopt import FlowShop, InputError, Layout, PMedian

COSTS = np.array([[4.0, 1], [2, 9], [3, 5]])
GAPS = np.array([[False, True], [False, False], [False, False]])
HALF = np.array([[np.nan, 30], [np.nan, np.nan]])


def shop(**stage):
    return FlowShop(stages=[{"processing": [[1, 2]]} | stage], due=[1, 2])


def with_gaps(array, gaps):
    """The same data as a DataFrame, with NaN, with a mask, and as a list of masked rows."""
    blank, masked = np.where(gaps, np.nan, array), np.ma.array(array, mask=gaps)
    return pd.DataFrame(blank), blank, masked, list(masked)


@pytest.mark.parametrize(
    ("build", "array", "gaps"),
    [
        (lambda costs: PMedian(service_cost=costs, p=1), COSTS, GAPS),
        (lambda flow: Layout(flow=flow, grid=[1, 2]), COSTS[:2].astype(int), GAPS[:2]),
        (lambda times: shop(processing=times), COSTS[:2], GAPS[:2]),
    ],
)
def test_a_mask_or_nan_is_a_blank(build, array, gaps):
    frame, *others = (build(each).to_dict() for each in with_gaps(array, gaps))
    assert others == [frame] * 3 and frame != build(array).to_dict()


@pytest.mark.parametrize("distance", with_gaps(COSTS[:2], GAPS[:2]))
def test_a_blank_without_a_meaning_is_refused(distance):
    with pytest.raises(InputError, match=r"distance\[0\]\[1\] is null"):
        Layout(flow=[[0, 1], [1, 0]], distance=distance)


@pytest.mark.parametrize(
    ("table", "sites", "cost"),
    [
        (
            {"customer_id": [1, 2, 3], "Ash": [15, 19, 12], "Birch": [13, 11, 18]},
            ("Ash", "Birch"),
            42,
        ),
        (
            {"customer": [1, 1, 2, 2], "site": [1, 2, 1, 2], "cost": [25, 13, 19, 11]},
            ("1", "2"),
            24,
        ),
    ],
)
def test_a_column_of_labels_is_no_site(table, sites, cost):
    instance = PMedian(service_cost=pd.DataFrame(table), p=1)
    assert (instance.sites, instance.warnings) == (sites, [])
    assert instance.evaluate({"sites": [1]}).objective == cost


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"service_cost": pd.DataFrame({"Kunde": [1, 2, 3], "A": 5})}, "'Kunde' counts the rows"),
        (
            {"service_cost": pd.DataFrame({"A": [5, 6], "Demand": 2})},
            "'Demand' is taken for a name",
        ),
        ({"site_coordinates": pd.DataFrame({"latitude": [62, 63], "longitude": 10})}, "a plane"),
        (
            {
                "service_cost": COSTS,
                "demand": pd.Series([1, 2, 3], name="demand (kg)"),
                "capacity": pd.Series([5, 5], name="capacity (t)"),
            },
            "capacity is in 't' and demand is in 'kg'",
        ),
    ],
)
def test_what_may_be_misread_warns(keys, warning):
    (only,) = PMedian(p=1, **keys).warnings
    assert warning in only


@pytest.mark.parametrize("setup", [HALF[np.newaxis], [pd.DataFrame(HALF)]])
def test_half_a_chart_of_setups_warns(setup):
    (only,) = shop(setup=setup).warnings
    assert "stages[0].setup has blanks" in only
    assert not shop(setup=np.array([[[np.nan, 30], [0, np.nan]]])).warnings
