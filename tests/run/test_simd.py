"""The SIMD intrinsics against NumPy."""

import numpy as np
import pytest
from numba import TypingError

from plantopt.run.kernels import hot_kernel
from plantopt.run.simd import (
    LANES,
    add_outer_lanes,
    broadcast,
    lane_indices,
    load,
    minimum,
    offset_by,
    padded,
    pointer_to,
    reduce_min,
    reduce_sum,
    select_less,
    store,
)


@hot_kernel
def every_operation(numbers, at, rows):
    """Fill `rows` from the two vectors that begin at `numbers[at]`, and reduce the first."""
    first = load(pointer_to(numbers), at)
    second = load(offset_by(pointer_to(numbers), at), LANES)
    out, width = pointer_to(rows), rows.shape[1]
    store(out, 0, first + second)
    store(out, width, first - second)
    store(out, 2 * width, first * second)
    store(out, 3 * width, first / second)
    store(out, 4 * width, minimum(first, second))
    store(out, 5 * width, select_less(first, second, lane_indices(), broadcast(-2.5)))
    return reduce_min(first), reduce_sum(first)


@hot_kernel
def add_outer(table, left, right, first):
    add_outer_lanes(table, left, right, first)


def test_lengths_are_padded_to_whole_vectors():
    assert [padded(count) for count in (0, 1, 7, 8, 9, 64, 65)] == [0, 8, 8, 8, 16, 64, 72]


@pytest.mark.parametrize("lane", range(LANES))
def test_each_lane_agrees_with_numpy_at_any_alignment(lane):
    numbers = np.random.default_rng(lane).normal(size=3 * LANES)
    first, second = numbers[lane : lane + 2 * LANES].reshape(2, LANES)
    first[lane] = -9  # the least
    second[lane - 1] = first[lane - 1]  # a tie
    second[lane - 2] = np.inf  # as in the padding of a row
    rows = np.zeros((6, LANES + 1))
    least, total = every_operation(numbers, lane, rows)
    expected = [
        first + second,
        first - second,
        first * second,
        first / second,
        np.minimum(first, second),
        np.where(first < second, np.arange(LANES), -2.5),
    ]
    assert np.array_equal(rows[:, :LANES], expected)
    assert not rows[:, LANES].any()
    assert (least, total) == (-9, pytest.approx(first.sum()))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("rows", "first"), [(0, 0), (1, 3), (5, 2 * LANES)])
def test_an_outer_product_changes_only_its_rows_and_lanes(dtype, rows, first):
    rng = np.random.default_rng(rows)
    table, left, right = (
        rng.integers(-50, 50, shape).astype(dtype) for shape in ((6, 3 * LANES), rows, 3 * LANES)
    )
    expected = table.copy()
    expected[:rows, first : first + LANES] += np.outer(left, right[first : first + LANES])
    add_outer(table, left, right, first)
    assert np.array_equal(table, expected)


def test_an_array_with_gaps_has_no_pointer():
    with pytest.raises(TypingError):
        every_operation(np.zeros(4 * LANES)[::2], 0, np.zeros((6, LANES)))
