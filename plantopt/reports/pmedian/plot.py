"""A choice of sites as a map, and each site's load against its capacity."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.internal import stated
from plantopt.instances.pmedian.arrays import allocation
from plantopt.instances.pmedian.data import CAPACITY_TOLERANCE, is_within
from plantopt.instances.pmedian.problem import PMedian, PMedianSolution
from plantopt.instances.wording import amount, with_noun
from plantopt.reports import drawing, labels, positions, scales, service
from plantopt.reports.drawing import Boxes, Entry, Label, Lines, Panel, Picture
from plantopt.reports.money import money_of
from plantopt.reports.pmedian import network

_PALE_RED = "#f9c9c9"
_LOADS = "Load against capacity"


def pictures(instance: PMedian, solution: PMedianSolution) -> list[Picture]:
    """The open sites with their customers, and their loads; nothing if no site is open."""
    if not len(solution.sites):
        return []
    pairs = allocation(instance, solution)
    opened = np.union1d(solution.sites, pairs.site)
    cost = pairs.share * np.nan_to_num(instance.service_cost[pairs.customer, pairs.site], posinf=0)
    pairs = pairs._replace(site=opened.searchsorted(pairs.site))
    names = [with_noun("Site ", instance.sites[site]) for site in opened]
    texts, charts = [], []
    if instance.capacity is not None:
        load = np.zeros(len(opened))
        np.add.at(load, pairs.site, pairs.share * instance.load[pairs.customer])
        capacity = instance.capacity[opened]
        texts = list(map(_load_text, load, capacity))
        panel = partial(
            _loads, names=names, load=load, capacity=capacity, least=instance.min_load[opened]
        )
        height, left = np.clip(18 * len(names), 40, 600), labels.margin(names) + 8
        charts = [Picture(_LOADS, [panel], None, height, left=left, below=18)]
    money = money_of(instance, solution)
    served = service.Service(names, instance.customers, pairs, cost, money, texts)
    if where := _map(instance, opened):
        where = replace(where, marks=_marks(instance, solution, where, opened))
    return [service.picture(served, where), *charts]


def _marks(
    instance: PMedian, solution: PMedianSolution, where: service.Map, opened: Ints
) -> list[service.Mark]:
    """The sites that open and that close, and the customers beyond the distance of `coverage`."""
    marks = []
    if instance.closing_cost.any():
        unused = np.setdiff1d(np.arange(len(instance.sites)), opened)
        closes = np.flatnonzero(instance.closing_cost[unused]).tolist()
        names = [f"{labels.cut(where.unused_names[at], 170, 9)}\ncloses" for at in closes]
        opening = where.sites[~np.isin(opened, network.sites_today(instance))]
        marks.append(service.Mark(opening, "square", drawing.PALE_GREEN, drawing.GREEN, "opens"))
        marks.append(
            service.Mark(where.unused[closes], "square", _PALE_RED, drawing.RED, "closes", names)
        )
    if instance.coverage is not None:
        (customer, site, _), limit = allocation(instance, solution), instance.coverage[0]
        far = customer[~is_within(instance.distance[customer, site], limit)]
        meaning = f"served from beyond {amount(limit)}{' km' if network.is_in_km(instance) else ''}"
        marks.append(
            service.Mark(where.customers[far], "circle", drawing.WHITE, labels.INK, meaning)
        )
    return marks


def _load_text(load: float, capacity: float) -> str:
    rounded = amount(float(f"{load:.7g}"))
    return f"{rounded} of {amount(capacity)}" if np.isfinite(capacity) else f"load {rounded}"


def _loads(
    panel: Panel, names: Sequence[str], load: Floats, capacity: Floats, least: Floats
) -> None:
    """A bar for each site's load, within a frame for its capacity. A tick is its least load."""
    rows, limited = np.arange(len(names)), np.isfinite(capacity)
    ends = np.maximum(load, np.where(limited, capacity, 0))
    texts = [
        _load_text(used, most) + (f" ({used / most:.0%})" if 0 < most < np.inf else "")
        for used, most in zip(load, capacity, strict=True)
    ]
    frames = drawing.bars(0, rows[limited], capacity[limited], 0.7)
    panel.add(Boxes(*frames, drawing.FAINT, drawing.GREY), "capacity")
    over = load > capacity * (1 + CAPACITY_TOLERANCE)
    for word, colour, which in (("load", drawing.BLUE, ~over), ("overload", drawing.RED, over)):
        hover = [labels.details(names[row], texts[row]) for row in rows[which].tolist()]
        bars = drawing.bars(0, rows[which], load[which], 0.46)
        panel.add(Boxes(*bars, colour, hover=hover), word)
    if len(ticks := (least + 1j * rows)[least > 0]):
        panel.add(Lines(ticks - 0.42j, ticks + 0.42j, labels.INK, 1.3))
        panel.key.append(Entry("min load", "tick", labels.INK))
    longest = ends.max() or 1
    for at, text in zip(ends + 1j * rows, texts, strict=True):
        room = complex(0.24 * longest, 1)
        panel.labels.append(Label(at, [text], 8, room, labels.MUTED, side=1, gap=4))
    panel.x, panel.y = scales.Axis(0, 1.25 * longest, "numbers"), scales.rows(names, panel.height)
    panel.title = _LOADS


def _map(instance: PMedian, opened: Ints) -> service.Map | None:
    """The coordinates, or else positions fitted to the distances; None if no plane fits."""
    names = [with_noun("site ", name) for name in instance.sites]
    if instance.site_coordinates is not None and instance.customer_coordinates is not None:
        points = instance.site_coordinates, instance.customer_coordinates
        return service.map_to_scale(*points, instance.metric, opened, names)
    roads, distance = None, instance.distance
    if np.isinf(distance.max()):
        return None
    if graph := stated(instance, "network"):
        nodes, edges, misfit = positions.from_network(graph, instance.sites)
        customers = sites = nodes[: len(instance.sites)]
        roads = nodes[edges]
    elif instance.sites == instance.customers and not distance.diagonal().any():
        sites, misfit = positions.from_one_set(distance)
        customers = sites
    else:
        customers, sites, misfit = positions.from_two_sets(distance)
    if misfit > service.MOST_MISFIT:
        return None
    return replace(service.map_of(sites, customers, opened, names), roads=roads)
