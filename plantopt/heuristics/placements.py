"""Random placements of items on distinct places."""

import numpy as np

from plantopt.instances.fields import Bools, Ints


def random_placement(allowed: Bools, rng: np.random.Generator) -> Ints:
    """Each item's place. Any allowed placement can come up, which moves alone may not reach."""
    if allowed.all():
        return rng.permutation(allowed.shape[1])[: len(allowed)]
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment(np.where(allowed, rng.random(allowed.shape), np.inf))[1]
