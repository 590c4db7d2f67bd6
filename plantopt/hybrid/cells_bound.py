"""Lower bounds for cell formation, from each unit's least cost and from merging the cells."""

import numpy as np

from plantopt.instances.cells.arrays import arrays_of
from plantopt.instances.cells.keys import CLASSIC, NO_BACKLOG
from plantopt.instances.cells.problem import Cells
from plantopt.instances.features import supports
from plantopt.run.context import Run

# Only the bound is wanted, and HiGHS's heuristics would take most of the time.
NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


@supports(CLASSIC | {NO_BACKLOG})
def unit_bound(shop: Cells) -> float:
    """Each unit is made on its cheapest route, or bought where that is cheaper and allowed.

    A unit pays for the fraction of a machine that it occupies: the fixed cost, and the installation
    spread over all periods. Its moves are charged as in the merged relaxation.
    """
    data = arrays_of(shop)
    machine = data.fixed_cost + data.install_cost / len(shop.periods)
    step_cost = np.where(data.eligible, data.unit_cost + data.unit_load * machine, np.inf)
    bound = 0.0
    for part, move in enumerate(data.least_move_rate(shop.cells)):
        needed, buying = int(data.net_demand[part]), data.outsourcing_cost[part]
        reached = np.zeros(len(machine))  # the least cost so far, by the last machine type
        for row in data.operations(part):
            reached = np.minimum(reached, reached.min() + move) + step_cost[row]
        making = reached.min() if data.most_made[part] else buying
        bought = min(needed, int(data.most_order[:, part].sum())) if buying < making else 0
        bound += bought * buying + (needed - bought) * making
    return float(bound)


@supports(CLASSIC | {NO_BACKLOG})
def merged_bound(run: Run[Cells]) -> None:
    """Solve the merged relaxation, and offer its bounds as they come."""
    from plantopt.models.cells import merged
    from plantopt.solvers import highs
    from plantopt.solvers.conditioning import Outcome
    from plantopt.solvers.driver import offer_solver_bound
    from plantopt.solvers.matrix import translate

    model = merged.build(run.instance)
    if run.should_stop():
        return
    translated = translate(model)
    outcome = Outcome("infeasible")
    if translated is not None:
        outcome = highs.solve(
            run,
            translated[0],
            options=NO_HEURISTICS,
            on_bound=lambda bound: offer_solver_bound(run, bound),
        )
    run.count("merged_nodes", outcome.nodes)
    if outcome.status == "infeasible":
        room = run.instance.cells * run.instance.max_cell_size
        run.prove_infeasible(f"even one cell with room for all {room:,} machines has no plan")
