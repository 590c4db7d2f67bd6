import itertools

import numpy as np
import pytest

from plantopt.instances.layout.floor import grid_distances
from plantopt.instances.symmetry import MOST_SYMMETRIES, symmetries


@pytest.mark.parametrize(("grid", "count"), [((1, 1), 1), ((1, 5), 2), ((5, 6), 4), ((7, 7), 8)])
def test_a_grid_has_its_mirror_images_and_rotations(grid, count):
    assert len(symmetries(grid_distances(*grid))) == count


@pytest.mark.parametrize("seed", range(40))
def test_the_symmetries_are_those_that_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    distance = (rng.random((5, 5)) < 0.15).astype(float)
    labels = (rng.random(5) < 0.2).tolist()
    expected = [
        list(each)
        for each in itertools.permutations(range(5))
        if np.array_equal(distance[np.ix_(each, each)], distance)
        and [labels[at] for at in each] == labels
    ]
    assert symmetries(distance, labels).tolist() == expected


def test_a_huge_group_is_cut_short_with_the_identity_first():
    found = symmetries(1 - np.eye(30))
    assert len(found) == MOST_SYMMETRIES
    assert found[0].tolist() == list(range(30))
