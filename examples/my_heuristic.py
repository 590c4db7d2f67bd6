import numpy as np


def descend(layout, *, seed, time_limit, tries=40):
    """Swap two departments in every period, and keep the swap if that is cheaper."""
    rng = np.random.default_rng(seed)
    periods, size = layout.flow.shape[:2]
    plan, cost = np.tile(rng.permutation(size), (periods, 1)), np.inf
    for _ in range(tries):
        i, k = rng.choice(size, 2, replace=False)
        trial = plan.copy()
        trial[:, [i, k]] = plan[:, [k, i]]
        if (new := layout.evaluate({"locations": trial}).objective) < cost:
            plan, cost = trial, new
    return {"locations": plan}
