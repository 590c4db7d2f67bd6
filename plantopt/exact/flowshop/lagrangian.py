"""The Lagrangian bound: the choice of a relaxation, its stages, its periods and its multipliers.

`relaxation.py` relaxes the machines' capacity. It serves at any size, but charges shortest setups.
`arc_relaxation.py` charges them in full, for J times the work, and follows where there is time.

The multipliers are improved by the volume algorithm of `exact/subgradient.py`. For those of
capacity, a moving average of shrinking width smooths the subgradient against oscillation.
"""

import math
from functools import partial

import numpy as np

from plantopt.exact.flowshop.arc_relaxation import ArcRelaxation, longest_gap
from plantopt.exact.flowshop.relaxation import grid_of, relax
from plantopt.exact.subgradient import StepRule, maximize
from plantopt.instances.features import supports
from plantopt.instances.fields import Bools, Floats
from plantopt.instances.flowshop.keys import PLANT
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.flowshop.traits import has_breaks, has_due_dates, time_step_of, visits_of
from plantopt.run.context import Run
from plantopt.run.kernels import kernel
from plantopt.subproblems.flowshop.orders import Orders, processing_times
from plantopt.subproblems.flowshop.timing import optimal_ends
from plantopt.subproblems.flowshop.windows import time_windows

_MOST_WORK = 60_000_000  # periods of all jobs on all machines, in one solve of the relaxation
_MOST_MULTIPLIERS = 2_000_000
_EXPECTED_STEPS = 300
_PERIODS_PER_OPERATION = 10  # at least, for more than one stage to keep its capacity
_LEAST_PERIODS, _MOST_PERIODS_PER_JOB = 16, 200  # or for each stage
_PERIODS_PER_SECOND = 1e9
_SPAN = 1.15  # of the periods, as a multiple of the incumbent's
_FIRST_RADIUS, _RADIUS_RATIO = 8, 4  # of the smoothing: an eighth of the periods, then ever less
_ONE_STAGE_SHARE = 0.3  # of the time, if several stages follow
# If the arcs follow, the first relaxation has a short share of the time, or some seconds of it.
_BRIEF_SHARES, _BRIEF_SECONDS = (0.1, 0.4), 0.6

_ARCS_PER_SECOND = 1.5e9
_MOST_ARCS = 300_000_000  # in one solve of the relaxation, which cannot be interrupted
_MOST_NODES = 5_000_000  # jobs × periods, at 40 bytes each
_LEAST_ARC_STEPS, _AMPLE_ARC_STEPS = 40, 600
_ARC_PERIODS_PER_OPERATION = 20, 100  # the fewest that time may ask for, and the most
_ONE_ARC_STAGE_SHARE = 0.15  # of the time, if several stages follow
_LEAST_LOAD = 0.7  # of a busy stage, as a share of the busiest stage's
_SEGMENTS = 48, 144  # of the time multipliers, in the first round and the second
_GUESS_SHARES = 1.0, 0.7, 0.4, 0.2  # of the gains from removing a job, to try as its reward
_FIRST_TIME_SHARE = 0.7  # one stage's optimum is a corner, from which steps would be short
_LEAST_GAIN = 0.01  # as a share of the cost, for an ascent to be begun anew
_ARC_RULE = StepRule(first_size=0.03, shrinkage=0.7, least_weight=0.07)
_TIME_STEP_SCALE = 0.2  # how far a time multiplier moves, relative to a reward


@supports(PLANT)
def lagrangian_bound(run: Run[FlowShop]) -> None:
    """Raise the run's bound until the ascent converges. It needs an incumbent as its target."""
    if run.best is None or run.should_stop():
        return
    shop = run.instance
    if not (has_due_dates(shop) or shop.flow_time_weight.any()):
        return
    best = run.best
    ends = optimal_ends(shop, Orders(shop, best.machine, best.start), quick=True)
    stages = _stages_with_setups(run, ends, _LEAST_LOAD)
    least, most = (share * run.remaining for share in _BRIEF_SHARES)
    brief = max(least, min(most, _BRIEF_SECONDS))
    _relax_capacity(run.subrun(brief if stages else run.remaining))
    if stages and not run.should_stop():
        _charge_setups(run, stages, ends)


def _relax_capacity(run: Run[FlowShop]) -> None:
    shop = run.instance
    longest = max(busy[np.isfinite(busy)].max(initial=0) for busy in time_windows(shop).busy)
    origin = max(0.0, shop.release.min() - longest)
    makespan = (run.best.start + processing_times(shop, run.best.machine)).max()
    span = _SPAN * (makespan - origin)
    choices = _stage_choices(run, span)
    for stages in choices:
        subrun = run.subrun(run.remaining * (1.0 if stages is choices[-1] else _ONE_STAGE_SHARE))
        width = _width(subrun, stages, span)
        periods = int(span / width) + 2
        grid = grid_of(shop, stages, origin, width, periods)
        multipliers = np.zeros((grid.first_machine[-1], periods - 1))
        working = np.diff(grid.worked) > 0 if has_breaks(shop) else True
        ascents = int(math.log(periods, _RADIUS_RATIO))
        for done in range(ascents):
            ascent = subrun.subrun(subrun.remaining / (ascents - done))
            radius = periods // _FIRST_RADIUS // _RADIUS_RATIO**done
            smooth = partial(_smoothed, radius=radius, working=working)
            multipliers = maximize(ascent, partial(relax, grid), multipliers, smooth=smooth)


def _stage_choices(run: Run[FlowShop], span: float) -> list[list[int]]:
    """The busiest stage alone, then as many of the busiest as fine periods leave time for."""
    busiest, *others = np.argsort(-_loads(run.instance), kind="stable").tolist()
    operation = time_windows(run.instance).work[busiest].mean()
    finest = max(operation / _PERIODS_PER_OPERATION, time_step_of(run.instance))
    stages = [busiest]
    for stage in others:
        if _width(run, [*stages, stage], span) <= finest:
            stages.append(stage)
    if len(stages) == 1:
        return [[busiest]]
    return [[busiest], sorted(stages)]


def _loads(shop: FlowShop) -> Floats:
    """Each stage's least work for one of its machines."""
    return time_windows(shop).work.sum(axis=1) / [len(stage.machines) for stage in shop.stages]


def _width(run: Run[FlowShop], stages: list[int], span: float) -> float:
    """The narrowest periods that leave time for the multipliers to converge."""
    shop, step = run.instance, time_step_of(run.instance)
    machines = sum(len(shop.stages[stage].machines) for stage in stages)
    work = min(_MOST_WORK, _PERIODS_PER_SECOND * run.remaining / _EXPECTED_STEPS)
    periods = min(work / len(shop.jobs) / (machines + 2), _MOST_MULTIPLIERS / machines)
    width = span / max(_LEAST_PERIODS, min(periods, _MOST_PERIODS_PER_JOB * sum(shop.shape)))
    return step * math.ceil(width / step) if step else 2.0 ** math.ceil(math.log2(width + 1e-300))


def _charge_setups(run: Run[FlowShop], busy: list[int], ends: Floats) -> None:
    """Relax the busiest stage alone, then the busy ones, then all with finer time multipliers."""

    def relaxation_of(stages: list[int], segments: int) -> ArcRelaxation:
        span, width = _span(run.instance, ends), _arc_width(run, stages, ends)
        return ArcRelaxation(run.instance, sorted(stages), span, width, segments, ends)

    relaxation = relaxation_of(busy[:1], 0)
    rewards = _removal_gains(run, busy[0], ends)[visits_of(run.instance)[busy[0]], np.newaxis]
    guesses = [share * rewards for share in _GUESS_SHARES]
    rewards = max(guesses, key=lambda guess: relaxation.relax(guess)[0])
    share = _ONE_ARC_STAGE_SHARE if len(busy) > 1 else 1.0
    multipliers = _ascend(run.subrun(share * run.remaining), relaxation, rewards)
    stages = busy
    for segments in _SEGMENTS:
        if len(stages) > 1 and not run.should_stop():
            former, relaxation = relaxation, relaxation_of(stages, segments)
            multipliers = relaxation.multipliers_from(former, multipliers)
            if former.shape[1] == 1:
                multipliers[:, 1:] *= _FIRST_TIME_SHARE
            multipliers = _ascend(run, relaxation, multipliers)
        more = _stages_with_setups(run, ends, least_load=0.0)
        stages = more if set(more) > set(stages) else stages


def _ascend(run: Run[FlowShop], relaxation: ArcRelaxation, multipliers: Floats) -> Floats:
    """The volume algorithm, begun anew with long steps for as long as that pays."""
    lower, scale = np.zeros(relaxation.shape), np.full(relaxation.shape, _TIME_STEP_SCALE)
    lower[:, 0], scale[:, 0] = -np.inf, 1
    scaled, bound = partial(np.multiply, scale), -math.inf
    while not run.should_stop():
        former, bound = bound, relaxation.relax(multipliers)[0]
        if bound - former <= _LEAST_GAIN * run.objective:
            break
        multipliers = maximize(
            run, relaxation.relax, multipliers, rule=_ARC_RULE, lower=lower, smooth=scaled
        )
    return multipliers


def _stages_with_setups(run: Run[FlowShop], ends: Floats, least_load: float) -> list[int]:
    """The busiest stages for which the arc relaxation has time and room, the busiest first."""
    if not run.features & {"setup", "first_setup", "family_setup"}:
        return []
    load = _loads(run.instance)
    stages: list[int] = []
    for stage in np.argsort(-load, kind="stable").tolist():
        if load[stage] <= least_load * load.max():
            break
        trial = [*stages, stage]
        nodes, arcs = _arc_work(run.instance, trial, ends) / _arc_width(run, trial, ends)
        steps = _AMPLE_ARC_STEPS / 2 if stages else _LEAST_ARC_STEPS
        if nodes <= _MOST_NODES and arcs <= min(_MOST_ARCS, _arcs_in_time(run, steps)):
            stages.append(stage)
    return stages


def _arc_width(run: Run[FlowShop], stages: list[int], ends: Floats) -> float:
    """Periods that leave time to converge, but are no longer than the shortest operation."""
    step, work = time_step_of(run.instance), time_windows(run.instance).work[stages]
    mean, shortest = work[work > 0].mean(), work[work > 0].min()
    nodes, arcs = _arc_work(run.instance, stages, ends)
    affordable = arcs / max(1.0, min(_MOST_ARCS, _arcs_in_time(run, _AMPLE_ARC_STEPS)))
    coarsest, finest = (mean / periods for periods in _ARC_PERIODS_PER_OPERATION)
    width = max(finest, min(affordable, coarsest))
    width = min(max(width, 2 * nodes / _MOST_NODES), shortest)
    return step * max(1, width // step) if step else 2.0 ** math.floor(math.log2(width))


def _arc_work(shop: FlowShop, stages: list[int], ends: Floats) -> Floats:
    """With periods of width 1: the nodes of one machine, and the arcs of all."""
    begin, end = _span(shop, ends)
    jobs = np.isfinite(np.vstack([shop.stages[stage].processing for stage in stages])).sum(axis=1)
    time = end - begin + 2 * longest_gap(shop, stages)
    return np.array([len(shop.jobs), jobs @ jobs]) * time


def _arcs_in_time(run: Run[FlowShop], steps: float) -> float:
    return _ARCS_PER_SECOND * run.remaining / steps


def _span(shop: FlowShop, ends: Floats) -> tuple[float, float]:
    begin = float(shop.release.min())
    return begin, begin + _SPAN * (float(ends.max()) - begin)


def _removal_gains(run: Run[FlowShop], stage: int, ends: Floats) -> Floats:
    """What the incumbent would roughly save without each job: the first guess at its reward."""
    shop, late = run.instance, ends[-1] - run.instance.due
    gains = shop.tardiness_weight * late.clip(0) + shop.flow_time_weight * (ends[-1] - shop.release)
    slope = shop.flow_time_weight + shop.tardiness_weight * (late >= 0)
    best = run.best
    for order in Orders(shop, best.machine, best.start).by_machine:
        if order.stage == stage:
            slope_behind = slope[order.jobs].sum() - slope[order.jobs].cumsum()
            gains[order.jobs] += order.gap * slope_behind
    return gains


def _smoothed(direction: Floats, radius: int, working: Bools | bool) -> Floats:
    """Two moving averages, which together weight the neighbouring periods in a triangle.

    Periods within breaks keep a multiplier of 0, since few jobs would pay it.
    """
    return working * _moving_average(_moving_average(working * direction, radius), radius)


@kernel
def _moving_average(values: Floats, radius: int) -> Floats:
    """Each row's running mean over `radius` periods to either side."""
    means, periods = np.empty_like(values), values.shape[1]
    for row in range(len(values)):
        total = 0.0
        for period in range(-radius, periods):
            if period + radius < periods:
                total += values[row, period + radius]
            if period >= 0:
                count = min(period + radius + 1, periods) - max(period - radius, 0)
                means[row, period] = total / count
            if period >= radius:
                total -= values[row, period - radius]
    return means
