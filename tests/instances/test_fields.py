"""Users' values become checked arrays, or errors that name the entry."""

import re

import numpy as np
import pytest

from plantopt import InputError
from plantopt.instances import fields


def test_numbers_are_a_read_only_copy():
    given = np.array([[1.0, 2.0]])
    array = fields.numbers(given, "a", (None, 2))
    given[0, 0] = 9
    assert array.tolist() == [[1, 2]] and not array.flags.writeable


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([[1, 2], [3]], "a[1] has 1 entries but must have 2"),
        ([[1, "2"]], "a[0][1] is '2' but must be a number"),
        ([[1, True]], "a[0][1] is True"),
        ([[None, 1]], "a[0][0] is null"),
        ([[1, -2]], "a[0][1] is -2 but must be 0 or more"),
        ([[1, float("nan")]], "a[0][1] is nan"),
        ([[1, 10**400]], "a[0][1] is inf"),
        ([[1, 1e19]], "at most 1e+18"),
        (np.array([[1j, 1]]), "a[0][0] is"),
        ([], "a is empty"),
        ("12", "must be a list"),
    ],
)
def test_bad_numbers(value, message):
    with pytest.raises(InputError, match=re.escape(message)):
        fields.numbers(value, "a", (None, 2))


def test_the_size_is_checked_before_allocating():
    with pytest.raises(InputError, match="numbers in a is more than the limit"):
        fields.numbers([[[0] * 10_000] * 10_000] * 10_000, "a", (None, None, None))


def test_null_stands_for_what_the_caller_says():
    assert fields.numbers([None, 1], "a", (2,), null=np.inf).tolist() == [np.inf, 1]


def test_depth_ends_on_a_list_that_holds_itself():
    loop = []
    loop.append(loop)
    assert [fields.depth(each) for each in (1, [], [[1]], [np.eye(2)], "ab")] == [0, 1, 2, 3, 0]
    assert fields.depth(loop) > 4


@pytest.mark.parametrize(
    ("check", "message"),
    [
        (lambda: fields.indices([0, 2], "a", (2,), 2), "a[1] is 2 but must be an index from 0"),
        (lambda: fields.count(1.5, "a"), "must be a whole number"),
        (lambda: fields.names(["x", "x"], "a", 2), "a[1] repeats the name 'x'"),
        (lambda: fields.names(["x", " "], "a", 2), "a[1] is empty"),
        (lambda: fields.names("xy", "a", 2), "must be a list of 2 names"),
        (lambda: fields.text("\ud800", "a"), "half of a Unicode character"),
        (lambda: fields.check_keys({"flwo": 1}, ["flow"]), "did you mean 'flow'"),
        (lambda: fields.check_keys({"flow": None}, ["flow"]), "'flow' is missing"),
    ],
)
def test_other_refusals(check, message):
    with pytest.raises(InputError, match=re.escape(message)):
        check()


def test_plain_gives_json_types():
    plain = fields.plain({"a": np.array([1.0, 0.5, np.inf]), "b": (np.int8(2), 1e18)})
    assert repr(plain) == "{'a': [1, 0.5, None], 'b': [2, 1e+18]}"
