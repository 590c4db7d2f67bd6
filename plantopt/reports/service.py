"""Which site serves which customer: a map where there are positions, else a star for each site."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.pmedian.arrays import Allocation
from plantopt.instances.wording import counted
from plantopt.reports import drawing, flows, labels
from plantopt.reports.drawing import Arrow, Boxes, Dots, Entry, Label, Lines, Panel, Picture, Points
from plantopt.reports.money import Money
from plantopt.reports.pmedian.tables import share_text

MOST_MISFIT = 0.16  # a map that distorts distances by more would mislead
SCHEMATIC = "Positions are schematic, fitted to the distances"
_MOST_NAMES = 120  # of one kind of place; with more, none is written
_CLEAR = 18  # the side of the square round a site that arrows keep clear of
_TILE = 1 + 1.2j  # the width and height of one star's tile
_ROAD_COLOUR = "#e4e8ed"
_TITLE = "Sites and their customers"
_KM_PER_DEGREE = 111.195
_SIDES = np.array([1j, -1j, 1, -1, 1 + 1j, -1 + 1j, 1 - 1j, -1 - 1j])


@dataclass(frozen=True)
class Service:
    """Who serves whom.

    Attributes:
        sites: The names of the sites in use.
        pairs: The pairs of a customer and one of those sites.
        cost: What each pair costs.
        loads: A line on each site's load, if there are capacities.
    """

    sites: Sequence[str]
    customers: Sequence[str]
    pairs: Allocation
    cost: Floats
    money: Money
    loads: Sequence[str] = ()


@dataclass(frozen=True)
class Map:
    """Positions of the sites in use, the customers, the unused sites and the ends of any roads.

    Attributes:
        remark: What the key says of the positions.
        unit: The unit of the positions, if they are to scale.
        flow: The flows between the sites in use.
        marks: Places that stand out from the others.
    """

    sites: Points
    customers: Points
    unused: Points
    unused_names: Sequence[str]
    remark: str = SCHEMATIC
    unit: str | None = None
    roads: Points | None = None
    flow: Floats | None = None
    marks: Sequence["Mark"] = ()


class Mark(NamedTuple):
    """A coloured frame round some places of a map, and what the key says of them."""

    places: Points
    shape: drawing.Marker
    fill: str
    edge: str
    meaning: str
    names: Sequence[str] = ()  # to be written even where other places have no room for theirs


def map_of(sites: Points, customers: Points, used: Ints, site_names: Sequence[str]) -> Map:
    """The schematic map on which some of the sites are in use."""
    unused = np.setdiff1d(np.arange(len(sites)), used)
    return Map(sites[used], customers, sites[unused], [site_names[site] for site in unused])


def map_to_scale(
    sites: Floats, customers: Floats, metric: str, used: Ints, site_names: Sequence[str]
) -> Map:
    """As `map_of`, from coordinates."""
    both = np.vstack([sites, customers])
    points, remark, unit = both @ np.array([1, 1j]), "Positions are to scale", None
    if metric == "great-circle":
        points, remark, unit = _projected(*both.T), "North is up", "km"
    where = map_of(points[: len(sites)], points[len(sites) :], used, site_names)
    return replace(where, remark=remark, unit=unit)


def _projected(latitude: Floats, longitude: Floats) -> Points:
    """The equirectangular projection in km, which is true at the places' mean latitude."""
    directions = np.exp(1j * np.radians(longitude))
    east = np.angle(directions * np.exp(-1j * np.angle(directions.sum())), deg=True)
    return _KM_PER_DEGREE * (east * np.cos(np.radians(latitude.mean())) + 1j * latitude)


def picture(service: Service, where: Map | None) -> Picture:
    """The map if there is one, and else the stars."""
    if where is not None:
        size = drawing.extent(np.concatenate([where.sites, where.customers, where.unused]))
        width = drawing.PAGE_WIDTH * (1.3 if len(service.customers) > 300 else 1)
        tallest = 0.6 if len(service.customers) <= 30 else 0.75
        height = width * np.clip(size.imag / (size.real or 1), 0.3, tallest)
        return Picture(_TITLE, [partial(_draw_map, service=service, where=where)], width, height)
    count = len(service.sites)
    width = drawing.PAGE_WIDTH * (1.3 if count > 40 else 1)
    most_columns = max(5, math.ceil(math.sqrt(1.8 * count)))
    columns = math.ceil(count / math.ceil(count / most_columns))  # evenly filled rows
    height = math.ceil(count / columns) * _TILE.imag * min(width / columns, 230)
    return Picture(_TITLE, [partial(_draw_stars, service=service)], width, height)


def _draw_map(panel: Panel, service: Service, where: Map) -> None:
    """Draw every place at its position."""
    groups = [where.sites, where.customers, where.unused]
    points = np.concatenate(groups if where.roads is None else [*groups, where.roads.ravel()])
    size = drawing.extent(points)
    # The places fill at most 80% of the width and 85% of the height, which leaves room for names.
    per_point = max(size.real / panel.width / 0.8, size.imag / panel.height / 0.85)
    scale = 1 / (per_point or 1)
    panel.frame(points, (complex(panel.width, panel.height) / scale - size) / 2)
    if where.roads is not None:
        starts, ends = where.roads.T
        thickness = 3.5 if len(starts) < 200 else 0.8
        panel.add(Lines(starts, ends, _ROAD_COLOUR, thickness), "link of the network")
    for places, shape, fill, edge, meaning, _ in where.marks:
        across = 18 if shape == "square" else 1.1 * _customer_size(len(where.customers)) + 4
        panel.add(Dots(places, across, fill, shape, edge), meaning)
    if not np.isin(where.unused, where.customers).all():
        hover = [labels.details(name, "unused") for name in where.unused_names]
        across = 6 if len(where.unused) < 200 else 3
        unused = Dots(where.unused, across, drawing.WHITE, "square", drawing.GREY, hover)
        panel.add(unused, "unused site")
    if where.flow is not None:
        heaviest, marker = flows.heaviest(where.flow), _CLEAR * (1 + 1j) / scale
        flows.draw(panel, service.sites, where.sites, marker, where.flow, heaviest, 60 / scale)
    customers = where.customers[service.pairs.customer]
    _draw_allocation(panel, service, where.sites, customers, drawing.colours(len(where.sites)))
    _name_places(panel, service, where)
    if where.unit:
        _scale_bar(panel, where.unit)
    panel.key.append(Entry(where.remark))


def _name_places(panel: Panel, service: Service, where: Map) -> None:
    """Name the sites in use, and then the rest. A site that is also a customer is named once."""
    points = np.concatenate([where.sites, where.customers, where.unused])
    all_names = (*service.sites, *service.customers, *where.unused_names)
    places: dict[tuple[complex, str], str] = {}
    for at, name in zip(points, all_names, strict=True):
        places.setdefault((at, name.casefold().removeprefix("site ")), name)
    count, scale = len(service.sites), panel.scale.real
    names = [labels.cut(name, 170, 9) for name in service.sites]
    if service.loads and count <= 30:
        names = [f"{name}\n{load}" for name, load in zip(names, service.loads, strict=True)]
    occupied = [(at * scale, 12 + 12j) for at in where.sites]
    if len(places) - count <= _MOST_NAMES:
        occupied += [(at * scale, 6 + 6j) for at, _ in places]
    _place_labels(panel, list(zip(where.sites, names, strict=True)), occupied, are_sites=True)
    marked = {
        at: name for mark in where.marks for at, name in zip(mark.places, mark.names, strict=False)
    }
    _place_labels(panel, list(marked.items()), occupied, are_sites=True)
    named = [(at, labels.cut(name, 90, 7.5)) for (at, _), name in places.items()]
    others = [(at, name) for at, name in named[count:] if at not in marked]
    _place_labels(panel, others, occupied, are_sites=False)


def _scale_bar(panel: Panel, unit: str) -> None:
    length = 10 ** math.floor(math.log10(panel.x.span / 4))
    start = np.array([complex(panel.x.start, panel.y.start) + (4 + 6j) / panel.scale.real])
    panel.add(Lines(start, start + length, labels.MUTED, 1.5))
    text = f"{length:,g} {unit}"
    panel.labels.append(Label(start[0], [text], 7.5, colour=labels.MUTED, side=1 + 1j, gap=2))


def _draw_stars(panel: Panel, service: Service) -> None:
    """Draw a tile for each site, with its customers round it, clockwise by rising cost."""
    count, site = len(service.sites), service.pairs.site
    columns = max(
        range(1, count + 1),
        key=lambda n: min(panel.width / n, panel.height / math.ceil(count / n) / _TILE.imag),
    )
    sizes = np.bincount(site, minlength=count)
    row, column = np.divmod(np.arange(count), columns)
    tiles = column - 1j * _TILE.imag * row
    scale = panel.frame(tiles, _TILE / 2)
    panel.add(Boxes(tiles, _TILE - (0.04 + 0.04j), drawing.FAINT))
    sites = tiles + 0.12j
    first_of_site = sizes.cumsum() - sizes
    rank = np.lexsort((service.cost, site)).argsort() - first_of_site[site]  # at its own site
    direction = np.exp(0.5j * np.pi - 2j * np.pi * rank / sizes[site])
    radius = 0.12 + 0.29 * np.sqrt(service.cost / (service.cost.max() or 1))
    ends = sites[site] + radius * direction
    _draw_allocation(panel, service, sites, ends, [drawing.BLUE] * count)
    for index, at in enumerate(sites):
        name = labels.wordings(service.sites[index], 0.8 * scale)
        panel.labels.append(Label(at - 0.5j, name, 9, 0.82 + 0.17j, bold=True))
        served = service.loads[index] if service.loads else counted(sizes[index], "customer")
        panel.labels.append(Label(at - 0.63j, [served], 8, 0.9 + 0.12j, labels.MUTED))
    if len(ends) <= _MOST_NAMES / 2 and scale >= 80:
        occupied = [((at - 0.6j) * scale, (1 + 0.3j) * scale) for at in sites]
        occupied += [(at * scale, 7 + 7j) for at in (*sites, *ends)]
        names = [labels.cut(service.customers[each], 90, 7.5) for each in service.pairs.customer]
        _place_labels(panel, list(zip(ends, names, strict=True)), occupied, are_sites=False)
    panel.key.append(Entry("Schematic: a longer line is a higher cost of service"))


def _draw_allocation(
    panel: Panel, service: Service, sites: Points, ends: Points, colours: Sequence[str]
) -> None:
    """Draw the sites, the customers and a line between each pair, in the site's colour.

    `ends` has the customer's point for each pair.
    """
    customer, site, share = service.pairs
    size, colour_of = _customer_size(len(ends)), np.array(colours)[site]
    for colour in dict.fromkeys(colours):
        own = colour_of == colour
        panel.add(Lines(sites[site[own]], ends[own], colour + "99", size / 5))
    for start, end, part in zip(sites[site], ends, share, strict=True):
        if text := share_text(part):
            middle, room = 0.4 * start + 0.6 * end, 0.5 * abs(end - start) * (1 + 1j)
            panel.labels.append(Label(middle, [text], 7.5, room, backing=drawing.WHITE))
    served: dict[complex, list[str]] = {}
    for at, whom, by, part, cost in zip(ends, customer, site, share, service.cost, strict=True):
        how_much = share_text(part) or "served"
        lines = served.setdefault(at, [])
        if service.customers[whom] not in lines:
            lines.append(service.customers[whom])
        lines.append(f"{how_much} from {service.sites[by]}, for {service.money(cost)}")
    order = share.argsort(kind="stable")  # a customer's largest share lies on top
    hover = [labels.details(*served[at][:12]) for at in ends[order]]
    panel.add(Dots(ends[order], size * 1.1, colour_of[order].tolist(), hover=hover), "customer")
    counts = np.bincount(site, minlength=len(sites))
    costs = np.bincount(site, service.cost, minlength=len(sites))
    loads = service.loads or [""] * len(sites)
    hover = [
        labels.details(name, counted(count, "customer"), load, f"service {service.money(cost)}")
        for name, count, load, cost in zip(service.sites, counts, loads, costs, strict=True)
    ]
    across = float(np.clip(50 / math.sqrt(len(sites)), max(4, 1.5 * size), 11))
    panel.add(Dots(sites, across, colours, "square", labels.INK, hover), "site in use")
    panel.title, panel.remark = "Sites", counted(len(sites), "site")
    if service.customers:
        panel.title = _TITLE
        panel.remark += f", {counted(len(service.customers), 'customer')}"


def _customer_size(count: int) -> float:
    return float(np.clip(60 / math.sqrt(count or 1), 2, 7))


def _sides(panel: Panel, at: complex) -> Points:
    """The sides of a point, first those that are farthest from the lines that end in it."""
    others = []
    for shape in panel.shapes:
        if isinstance(shape, Lines):
            others += [*shape.ends[shape.starts == at], *shape.starts[shape.ends == at]]
        elif isinstance(shape, Arrow) and abs(shape.points - at).min() * panel.scale.real < _CLEAR:
            others.append(shape.points[1])
    away = np.array(others) - at
    angles = np.abs(np.angle(away[away != 0] / _SIDES[:, np.newaxis]))
    return _SIDES[np.argsort(-angles.min(axis=1, initial=np.pi / 2), kind="stable")]


def _place_labels(
    panel: Panel,
    named: Sequence[tuple[complex, str]],
    occupied: list[tuple[complex, complex]],
    *,
    are_sites: bool,
) -> None:
    """Write each name on a free side of its point, or leave it out if there is none.

    `occupied` holds the centre and size of each box in use, in typographic points, and gains those
    of the names.
    """
    if len(named) > _MOST_NAMES:
        return
    size, gap, colour = 7.5, 5, labels.MUTED
    if are_sites:
        size, gap, colour = 9 if len(named) < 30 else 7, 7, labels.INK
    scale = panel.scale.real
    for at, name in named:
        label = Label(
            at, [name], size, None, colour, bold=are_sites, gap=gap, backing=drawing.WHITE
        )
        box = label.extents()[0] * size * (1.12 if are_sites else 1)
        centres, sizes = np.array(occupied).T
        for side in _sides(panel, at):
            offset = complex(side.real * (box.real / 2 + gap), side.imag * (box.imag / 2 + gap))
            centre = at * scale + offset
            away, reach = centres - centre, (sizes + box) / 2
            free = ((abs(away.real) >= reach.real) | (abs(away.imag) >= reach.imag)).all()
            left = centre.real - box.real / 2
            if free and panel.x.start * scale <= left <= panel.x.end * scale - box.real:
                panel.labels.append(replace(label, side=side))
                occupied.append((centre, box))
                break
