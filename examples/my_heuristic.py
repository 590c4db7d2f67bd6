import numpy as np


def descend(layout, *, seed, time_limit, tries=200):
    """Swap two departments in every period, and keep the swap if that is cheaper."""
    rng = np.random.default_rng(seed)
    periods, size = layout.flow.shape[:2]
    plan = np.tile(rng.permutation(size), (periods, 1))
    for _ in range(tries):
        i, k = rng.choice(size, 2, replace=False)
        trial = plan.copy()
        trial[:, [i, k]] = plan[:, [k, i]]
        old, new = (layout.evaluate({"locations": each}).objective for each in (plan, trial))
        plan = trial if new < old else plan
    return {"locations": plan}
