"""The strategies of `auto`, `bound` and `cp` for flow shops.

Up to 20 jobs, CP-SAT seeks a proof. It is strong where the optimum is small, which leaves narrow
time windows. Branch-and-bound takes turns with the search beside it: that is far sooner on a
congested shop of a few jobs, and needs no process to start. Beyond 20 jobs, the Lagrangian bound
comes first. Without OR-Tools, the other methods have CP-SAT's time.

A bound that does not know some key is that of the shop's `relaxation`, as `_relaxed` tightens it.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from plantopt.errors import InputError
from plantopt.exact.flowshop import enumeration
from plantopt.exact.flowshop.branch_and_bound import BranchAndBound
from plantopt.exact.flowshop.job_bound import job_bound
from plantopt.exact.flowshop.lagrangian import lagrangian_bound
from plantopt.exact.flowshop.machine_bound import machine_bound
from plantopt.heuristics.flowshop.makespan import search as makespan
from plantopt.heuristics.flowshop.search import search
from plantopt.hybrid.relaxed import Relaxed
from plantopt.hybrid.steps import beside_search, brief_search, solve_model
from plantopt.instances.features import Features, supports
from plantopt.instances.flowshop.keys import ALL_KEYS, CLASSIC_WITH_FAMILIES
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import fixed_of, least_machine_cost, visits_of
from plantopt.instances.internal import relaxation
from plantopt.instances.notes import collected
from plantopt.models.flowshop_cp import scaling
from plantopt.run.context import Run
from plantopt.run.parallel import together
from plantopt.solvers.cpsat import is_installed, solve_cp

MOST_BRANCHING_JOBS = 12
_MOST_PROOF_JOBS = 20
_TINY_OPERATIONS = 16
_MOST_NONZEROS = 200_000
_MOST_BOOLEANS, _MOST_CP_BOOLEANS = 30_000, 500_000  # within `auto`, and if `cp` is asked for
_LEAST_SEARCH_SECONDS, _SEARCH_SECONDS_PER_BOOLEAN = 0.05, 1e-4  # for the start of `cp`

# Each turn is a share of the time that is left, and at most so many seconds.
_FIRST_SCHEDULE = 0.02, 0.02
_TARGET_FOR_AUTO, _TARGET_FOR_BOUND = (0.03, 0.3), (0.05, 1.0)  # searches before the ascent
_TINY_PROOF, _OPENING_SEARCH, _OPENING_PROOF = (0.2, 1.0), (0.1, 0.3), (0.1, 0.2)
_SECOND_SEARCH, _ASCENT, _CP_ON_ONE_CORE = (0.1, 0.7), (0.25, 10.0), (0.5, 600.0)
_ENUMERATION = 0.5, 60.0  # before the MILP has its own

Prover = Callable[[Run[FlowShop]], None]


@supports(ALL_KEYS)
def auto(run: Run[FlowShop]) -> None:
    """Search, beside the exact methods for a few jobs and the Lagrangian bound for more."""
    _first_solution_and_bound(run)
    if _search_suffices(run.instance):
        search(run)
    elif len(run.instance.jobs) <= _MOST_PROOF_JOBS:
        _prove(run, search_share=0.5)
    else:
        brief_search(run, search, *_TARGET_FOR_AUTO)
        # Beside a search the bound has 60% of the time. On one core its turn is short enough.
        share = 0.6 if run.workers > 1 else 1.0
        beside_search(run, search, lambda own: _relax(own.subrun(share * own.remaining)), 0.7)


@supports(ALL_KEYS)
def bound(run: Run[FlowShop]) -> None:
    """As `auto`, with most of the time spent on the bound."""
    _first_solution_and_bound(run)
    if _search_suffices(run.instance):
        search(run)
    elif len(run.instance.jobs) <= _MOST_PROOF_JOBS:
        _prove(run, search_share=0.2)
    else:
        brief_search(run, search, *_TARGET_FOR_BOUND)
        _relax(run)


@supports(ALL_KEYS)
def quick_bound(run: Run[FlowShop]) -> None:
    """The machine-based bound, and the job-based one if that knows more of the keys."""
    relaxed, least_added = _relaxed(run.instance, machine_bound.features)
    run.offer_bound(machine_bound(relaxed) + least_added)
    if not machine_bound.supports(run) and job_bound.supports(run):
        run.offer_bound(job_bound(run.instance))


@supports(scaling.FEATURES & search.features)
def cp(run: Run[FlowShop]) -> None:
    """A brief search, then CP-SAT from its schedule.

    An iteration is one of the search, and a thousandth of a unit of CP-SAT's deterministic time.
    """
    if not is_installed():
        raise InputError(
            "the method cp needs OR-Tools, which is not installed. plantopt leaves it out on "
            "Python 3.15 or later and on Windows on ARM, where it has no wheel; "
            "use the method auto, or try pip install ortools"
        )
    booleans = scaling.size(run.instance)
    if booleans > _MOST_CP_BOOLEANS:
        raise InputError(
            f"the constraint programming model would have about {booleans:,} Boolean variables, "
            f"past the limit of {_MOST_CP_BOOLEANS:,}; use the method search or auto"
        )
    seconds = _LEAST_SEARCH_SECONDS + _SEARCH_SECONDS_PER_BOOLEAN * booleans
    if run.iterations is None:
        brief_search(run, search, 0.25, seconds)
    else:
        search(run)
    solve_cp(run)


def _search_suffices(shop: FlowShop) -> bool:
    """Whether nothing here adds to the makespan searches and their bounds.

    With `permutation`, their beam search gives a proof sooner than CP-SAT does.
    """
    return makespan.applies(shop) and (shop.permutation or len(shop.jobs) > _MOST_PROOF_JOBS)


def _first_solution_and_bound(run: Run[FlowShop]) -> None:
    quick_bound(run)
    brief_search(run, search, *_FIRST_SCHEDULE)


def _relaxed(shop: FlowShop, known: Features) -> tuple[FlowShop, float]:
    """The shop's `relaxation`, and by how much each schedule at least costs less there.

    A job without a fixed operation is released no sooner than `now`, which shortens its flow time.
    """
    relaxed, least_added = relaxation(shop, known), least_machine_cost(shop)
    if not shop.now:
        return relaxed, least_added
    release = np.maximum(shop.release, shop.now * (fixed_of(shop)[0] < 0).all(axis=0))
    with collected():  # the shop has made the same notes already
        relaxed = relaxed.replace(release=release)
    return relaxed, least_added + float(shop.flow_time_weight @ (release - shop.release))


def _lagrangian_bound(run: Run[FlowShop]) -> None:
    if lagrangian_bound.supports(run):
        lagrangian_bound(run)
        return
    if run.best is None:  # the ascent needs a target
        return
    relaxed = Relaxed(run, _relaxed(run.instance, lagrangian_bound.features))
    relaxed.best = run.best
    relaxed.solve(run, lagrangian_bound)


def _relax(run: Run[FlowShop]) -> None:
    """The Lagrangian bound. Where it stays weak, the cost is small, which suits CP-SAT."""
    _lagrangian_bound(run)
    if run.bound < run.objective / 2:
        _solve_cp(run)


def _prove(run: Run[FlowShop], search_share: float) -> None:
    """CP-SAT on half of the cores, and everything else on the others. On one, they take turns."""
    if run.should_stop():
        return
    prover = _second_prover(run.instance)
    if prover and visits_of(run.instance).sum() <= _TINY_OPERATIONS:
        prover(_turn(run, *_TINY_PROOF))

    def open_with(subrun: Run[FlowShop]) -> None:
        brief_search(subrun, search, *_OPENING_SEARCH)
        if prover:
            prover(_turn(subrun, *_OPENING_PROOF))

    def take_turns(subrun: Run[FlowShop]) -> None:
        brief_search(subrun, search, *_SECOND_SEARCH)
        _lagrangian_bound(_turn(subrun, *_ASCENT))
        seconds = 1.0
        while prover and not subrun.should_stop():
            prover(subrun.subrun((1 - search_share) * seconds))
            brief_search(subrun, search, 1.0, search_share * seconds)
            seconds *= 2
        brief_search(subrun, search, 1.0, subrun.remaining)

    if run.workers == 1:
        open_with(run)
        _solve_cp(_turn(run, *_CP_ON_ONE_CORE))
        take_turns(run)
        return
    solving = run.subrun(workers=run.workers // 2)
    others = run.subrun(workers=run.workers - solving.workers)

    def solve_then_search() -> None:
        _solve_cp(solving)
        brief_search(solving, search, 1.0, solving.remaining)

    def open_and_take_turns() -> None:
        open_with(others)
        take_turns(others)

    together(run, solve_then_search, open_and_take_turns)


def _turn(run: Run[FlowShop], share: float, most_seconds: float) -> Run[FlowShop]:
    return run.subrun(min(share * run.remaining, most_seconds))


def _second_prover(shop: FlowShop) -> Prover | None:
    """The exact method beside CP-SAT.

    That is branch-and-bound where it has the keys. Otherwise it is the enumeration, the MILP or
    both, for a tiny shop and wherever CP-SAT can give no proof.
    """
    if len(shop.jobs) > MOST_BRANCHING_JOBS:
        return None
    if shop.features <= CLASSIC_WITH_FAMILIES:
        return BranchAndBound(shop).explore
    is_tiny = visits_of(shop).sum() <= _TINY_OPERATIONS
    needs_model = is_tiny or not is_installed() or not scaling.ScaledShop(shop).exact
    if not enumeration.applies(shop):
        return _solve_model if needs_model else None
    tree = enumeration.Enumeration(shop)

    def enumerate_then_solve_model(run: Run[FlowShop]) -> None:
        tree.explore(_turn(run, *_ENUMERATION))
        _solve_model(run)

    return enumerate_then_solve_model if needs_model else tree.explore


def _solve_cp(run: Run[FlowShop]) -> None:
    if not run.should_stop() and is_installed() and scaling.size(run.instance) <= _MOST_BOOLEANS:
        solve_cp(run)


def _solve_model(run: Run[FlowShop]) -> None:
    """Solve the MILP, unless its size or its horizon is past what a solver can take."""
    if run.should_stop():
        return
    from plantopt.models import flowshop

    if flowshop.size(run.instance) <= _MOST_NONZEROS:
        with suppress(InputError):
            solve_model(run, flowshop)
