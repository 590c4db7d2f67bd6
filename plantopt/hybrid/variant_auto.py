"""The strategy of `auto` and `bound` for a variant.

The problem's own strategy first solves the instance without the rules. That gives a bound, a good
plan to start from, and often the answer. Then one core searches under the rules, while another
solves the MILP if the rules have models, and otherwise goes on with the bound.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic

from plantopt.deferred import imported_on_use
from plantopt.hybrid import variant_search
from plantopt.hybrid.relaxed import Relaxed
from plantopt.hybrid.steps import Strategy, beside_search, brief_search
from plantopt.instances.base import P
from plantopt.instances.features import Restricted
from plantopt.instances.rules import RULES_WITHOUT_MODEL, has_only_model
from plantopt.models.base import ModelModule, has_users_rows
from plantopt.run.context import Algorithm, Run

with imported_on_use(__name__):
    from plantopt.solvers.changed_solve import check_best
    from plantopt.solvers.open_model import OpenModel
    from plantopt.solvers.rule_model import has_disagreed
    from plantopt.solvers.size import builds_within

_RELAXATION_SHARE, _MOST_RELAXATION_SECONDS = 0.1, 5.0
_MILP_SHARE = 0.7  # of the proving core's time; fix-and-optimize has the rest
_BUILDING_SHARE = 0.1  # the most of that time that building the model once may take


@dataclass(frozen=True)
class AutoParts(Generic[P]):
    """What a problem has for solving its variants. Each function imports its part."""

    strategy: Callable[[], Strategy[P]]
    search: variant_search.SearchParts[P]
    model: Callable[[], ModelModule[P, Any]]
    milp: Callable[[], Algorithm[P]]
    fix_and_optimize: Callable[[], Algorithm[P]]


def auto(run: Run[P], parts: AutoParts[P]) -> None:
    """The best solution and bound. Under an iteration limit, a quick bound and the search."""
    strategy, relaxed = parts.strategy(), Relaxed(run)
    if run.iterations is not None:
        relaxed.solve(run.subrun(), strategy.quick_bound)
        if not run.proven:
            variant_search.search(run, parts.search)
        variant_search.check_least_costs(run, parts.search)
        return
    seconds = min(_RELAXATION_SHARE * run.remaining, _MOST_RELAXATION_SECONDS)
    relaxed.solve(run.subrun(seconds), strategy.auto)
    search = _search_from(run, parts, relaxed)
    brief_search(run, search, 0.03, 0.2)
    if run.should_stop():
        is_users = has_users_rows(run.instance, parts.model())
        if is_users and run.incumbent.optimal and _has_model(run, parts):  # it has had no say yet
            check_best(run, OpenModel(run.instance, parts.model()))
    elif _has_model(run, parts):
        beside_search(run, search, lambda subrun: _use_model(subrun, parts), share=0.2)
    elif relaxed.is_solved:
        search(run.subrun(workers=1))
    else:
        beside_search(run, search, lambda subrun: relaxed.solve(subrun, strategy.bound), share=0.8)
    if any(map(has_only_model, run.instance.rules)) and has_disagreed(run):
        run.incumbent.drop_claims()  # the rule means something that no evaluator has seen
    variant_search.check_least_costs(run, parts.search)


def bound(run: Run[P], parts: AutoParts[P]) -> None:
    """The bound without the rules, and then that of the MILP, if the rules have models."""
    relaxed, has_model = Relaxed(run), _has_model(run, parts)
    relaxed.solve(run.subrun(run.remaining * (0.5 if has_model else 1)), parts.strategy().bound)
    if has_model and not run.should_stop():
        brief_search(run, _search_from(run, parts, relaxed), 0.03, 0.2)
        parts.milp()(run)
    variant_search.check_least_costs(run, parts.search)


def _search_from(run: Run[P], parts: AutoParts[P], relaxed: Relaxed[P]) -> Algorithm[P]:
    def search(subrun: Run[P]) -> None:
        variant_search.search(subrun, parts.search, relaxed.best)

    return Restricted(search, run.features)


def _has_model(run: Run[P], parts: AutoParts[P]) -> bool:
    if RULES_WITHOUT_MODEL in run.features or not parts.milp().supports(run):
        return False
    return builds_within(run.instance, parts.model(), _BUILDING_SHARE * run.remaining)


def _use_model(run: Run[P], parts: AutoParts[P]) -> None:
    parts.milp()(run.subrun(_MILP_SHARE * run.remaining))
    if run.best is not None and not run.should_stop() and not has_disagreed(run):
        parts.fix_and_optimize()(run)
