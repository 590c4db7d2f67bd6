"""What a manager asks of a network: which sites open and close, and how far the demand is."""

import math

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.internal import stated
from plantopt.instances.pmedian.arrays import allocation
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.instances.pmedian.rules.coverage import demand_within
from plantopt.instances.wording import amount, listed, percent_reached, with_noun
from plantopt.reports.table import Table

_MOST_BANDS = 8  # round distances in the table


def remarks(instance: PMedian, solution: PMedianSolution) -> list[str]:
    """The changes to today's sites, and the coverage that is reached."""
    sentences = []
    if instance.closing_cost.any():
        today = sites_today(instance)
        changes = {
            "open": np.setdiff1d(solution.sites, today),
            "close": closing_sites(instance, solution),
            "keep": np.intersect1d(solution.sites, today),
        }
        text = "; ".join(
            f"{verb} {listed(with_noun('site ', instance.sites[j]) for j in sites)}"
            for verb, sites in changes.items()
            if len(sites)
        )
        sentences.append(f"{text[0].upper()}{text[1:]}.")
    if instance.coverage is not None and instance.demand.any():
        distance, share = instance.coverage
        reached = demand_within(instance, solution, distance) / instance.demand.sum()
        sentences.append(
            f"{percent_reached(reached):g}% of the demand is served from within {amount(distance)}"
            f"{' km' if is_in_km(instance) else ''}, where {amount(100 * share)}% is required."
        )
    return sentences


def sites_today(instance: PMedian) -> Ints:
    """The sites that exist already: those that cost something to close, or must stay open."""
    return np.union1d(np.flatnonzero(instance.closing_cost), instance.open)


def closing_sites(instance: PMedian, solution: PMedianSolution) -> Ints:
    """The sites whose closing cost is paid."""
    return np.setdiff1d(np.flatnonzero(instance.closing_cost), solution.sites)


def has_distances(instance: PMedian) -> bool:
    """Whether the attribute `distance` holds distances, and not just the costs of a chart."""
    has_limit = instance.max_distance is not None or instance.coverage is not None
    return has_limit or stated(instance, "service_cost") is None


def is_in_km(instance: PMedian) -> bool:
    """Whether the distances are known to be kilometres."""
    by_coordinates = all(stated(instance, key) is None for key in ("network", "service_cost"))
    return by_coordinates and instance.metric == "great-circle"


def tables(instance: PMedian, solution: PMedianSolution) -> list[Table]:
    """The sites that close and the demand by distance, as far as there are any."""
    rows = [
        (instance.sites[j], instance.closing_cost[j]) for j in closing_sites(instance, solution)
    ]
    found = [Table("Sites that close", ("Site", "Closing cost"), rows)] if rows else []
    if has_distances(instance) and len(solution.sites) and instance.demand.any():
        found += _by_distance(instance, solution)
    return found


def _by_distance(instance: PMedian, solution: PMedianSolution) -> list[Table]:
    customer, site, share = allocation(instance, solution)
    distance, demand = instance.distance[customer, site], share * instance.demand[customer]
    if not 0 < distance.max() < np.inf:
        return []
    limits = _round_limits(distance.max())
    if instance.coverage is not None:
        limits = np.union1d(limits, instance.coverage[0])
    rows = []
    for limit in limits.tolist():
        within = demand_within(instance, solution, limit)
        rows.append((limit, within, percent_reached(within / demand.sum())))
    figures = np.average(distance, weights=demand), distance.max()
    mean, farthest = (amount(float(f"{each:.3g}")) for each in figures)
    name = with_noun("customer ", instance.customers[customer[distance.argmax()]])
    header = ("Within (km)" if is_in_km(instance) else "Within", "Demand", "Share (%)")
    caption = f"the mean distance is {mean}, and the longest {farthest} ({name})"
    return [Table("Demand by distance", header, rows, caption, decimals={2: 1})]


def _round_limits(farthest: float) -> Floats:
    """Multiples of a round step, the last of which takes in the farthest customer."""
    power = 10.0 ** math.floor(math.log10(farthest / _MOST_BANDS))
    step = next(
        each * power for each in (1, 2, 5, 10, 20) if farthest <= _MOST_BANDS * each * power
    )
    return step * np.arange(1, math.ceil(farthest / step) + 1, dtype=float)
