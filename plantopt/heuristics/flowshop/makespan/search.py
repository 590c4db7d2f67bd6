"""Which shops the makespan searches take, and which search a shop gets."""

from plantopt.heuristics.flowshop.makespan import parallel, permutation
from plantopt.instances.features import supports
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.run.context import Run

_ONE_ORDER_SHARE = 0.6  # of the run, where stages have one machine but jobs may overtake


def applies(shop: FlowShop) -> bool:
    """Whether only the makespan counts, each stage's machines are identical, and a search fits."""
    return (
        (permutation.search.supports(shop) or parallel.search.supports(shop))
        and shop.makespan_weight > 0
        and not (shop.earliness_weight.any() or shop.tardiness_weight.any())
        and all((stage.processing == stage.processing[0]).all() for stage in shop.stages)
    )


@supports(permutation.FEATURES | parallel.FEATURES)
def search(run: Run[FlowShop]) -> None:
    """Minimise the makespan of a shop to which this module `applies`."""
    shop = run.instance
    if shop.permutation:
        permutation.search(run)
        return
    if permutation.search.supports(shop) and all(len(each.machines) == 1 for each in shop.stages):
        seconds = _ONE_ORDER_SHARE * run.remaining
        if run.iterations is None:
            permutation.search(run.subrun(seconds))
        else:
            first = int(_ONE_ORDER_SHARE * run.iterations)
            permutation.search(run.subrun(seconds, iterations=first))
            run = run.subrun(iterations=run.iterations - first)
    parallel.search(run)
