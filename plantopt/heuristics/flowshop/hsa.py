"""HSA: simulated annealing on the first stage's job order, then local search.

From a constructed order, random swaps and insertions are accepted with probability
min(1, exp(−delta / T)). Step k tries `rounds` × `neighbours` moves at
T = temperature · (1 − cooling)^k.

The paper prints 50 steps of 10 neighbours, yet in its table HSA runs 12.4 times as long as HPSO.
The default number of rounds makes up the difference, counted in evaluations.

Source: Gholami and Rajaei Abyaneh, "Efficient algorithms for flexible flow-shop scheduling with
unrelated parallel machines and sequence-dependent setups, minimising earliness and tardiness".
"""

import math
from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from plantopt.heuristics.flowshop.construct import edd_order, neh_order
from plantopt.heuristics.flowshop.dispatch import Dispatcher
from plantopt.heuristics.flowshop.encoding import encoding
from plantopt.heuristics.flowshop.hpso import published_steps
from plantopt.heuristics.flowshop.local_search import LocalMoves, before_local_search, local_search
from plantopt.heuristics.published.sa import Chain
from plantopt.heuristics.published.trial import MOST_MEMBERS, MOST_STEPS, Trial
from plantopt.instances.features import supports
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.keys import ALL_KEYS
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.options import Option
from plantopt.run.context import Run

_TIMES_HPSO = 12.4
_HPSO_EVALUATIONS_PER_STEP = 2 * 40  # each particle and its offspring
_PRINTED_MOVES = 50 * 10
_BLOCK = 2**16  # moves whose random numbers are drawn together


@supports(ALL_KEYS)
def hsa(
    run: Run[FlowShop],
    *,
    initial: Annotated[
        Literal["edd", "neh", "random"],
        Option("the first order, without a start", levels=("edd", "neh", "random")),
    ] = "edd",
    steps: Annotated[int, Option("how many temperatures", 1, MOST_STEPS, (25, 50, 100))] = 50,
    neighbours: Annotated[
        int, Option("moves tried in each round", 1, MOST_MEMBERS, (5, 10, 15))
    ] = 10,
    rounds: Annotated[
        int | None,
        Option("at each temperature; by default 198, 397 or 595 by size", 1, MOST_MEMBERS),
    ] = None,
    temperature: Annotated[
        float, Option("the first, in units of cost", 0, 1e100, (100, 500, 1000))
    ] = 1000.0,
    cooling: Annotated[float, Option("the share of it lost at each step", 0, 1)] = 0.1,
    local_moves: LocalMoves = 1000,
) -> None:
    """Annealing on the first stage's order, then local search on the first and last stages."""
    moves = neighbours * (rounds or published_rounds(len(run.instance.jobs)))
    annealing = before_local_search(run, local_moves)
    order = _first_order(annealing, initial) if run.best is None else None
    with Trial(annealing, encoding) as trial:
        chain = Chain(trial)
        if order is not None:
            chain.genes = order[np.newaxis]
            chain.cost = float(trial.encoding.costs(chain.genes)[0])
        if trial.budgeted:
            moves = max(1, math.ceil(trial.evaluations_left / steps))
        for block in temperatures(trial, run.iterations or steps, moves, temperature, cooling):
            chain.anneal(block)
    local_search(run, local_moves)


def published_rounds(jobs: int) -> int:
    """The rounds with which the printed schedule evaluates 12.4 times as many orders as `hpso`."""
    return round(_TIMES_HPSO * _HPSO_EVALUATIONS_PER_STEP * published_steps(jobs) / _PRINTED_MOVES)


def temperatures(
    trial: Trial, steps: int, moves: int, first: float, cooling: float
) -> Iterator[Floats]:
    """The temperature of each move, in blocks. A time limit is shared equally among the steps."""
    for step in range(steps):
        trial.watch()
        share = trial.run.subrun(trial.run.remaining / (steps - step))
        blocks = (min(_BLOCK, moves - done) for done in range(0, moves, _BLOCK))
        for count in share.slices() if trial.timed else blocks:
            yield np.full(count, first * (1 - cooling) ** step)


def _first_order(run: Run[FlowShop], initial: str) -> Ints:
    dispatcher = Dispatcher(run.instance)
    if initial == "random":
        order = run.rng.permutation(len(run.instance.jobs))
    else:
        order = edd_order(run.instance) if initial == "edd" else neh_order(run, dispatcher)
    run.offer(dispatcher.solution(order))
    return order
