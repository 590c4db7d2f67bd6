"""A placement of facilities as pictures."""

from dataclasses import replace
from functools import partial

import numpy as np

from plantopt.instances.fields import Floats, Ints
from plantopt.instances.internal import stated
from plantopt.instances.location import evaluate
from plantopt.instances.location.costs import own_costs
from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.instances.pmedian.arrays import Allocation
from plantopt.instances.restrictions import restrictions_of
from plantopt.instances.wording import with_noun
from plantopt.reports import boxes, drawing, flows, labels, positions, scales, service
from plantopt.reports.drawing import Boxes, Entry, Label, Panel, Picture, Shades
from plantopt.reports.money import Money, money_of

_CHEAP, _DEAR = "#f7fafd", "#93b7de"
_COSTS = "Cost of each facility on each site"
_MOST_NUMBERS = 5000  # costs that are written out; more are only shaded


def pictures(location: Location, solution: LocationSolution) -> list[Picture]:
    """The customers, the flows and the costs of the sites, as far as the instance has them.

    Where the customers have a map, the flows are drawn on it, so that no site has two positions.
    """
    found, sites, money = [], solution.sites, money_of(location, solution)
    is_allocated = solution.served_by is not None
    where = _map_to_scale(location, sites)
    if is_allocated and where is None:
        where = _fitted_map(location, sites)
    if is_allocated or where:
        found.append(service.picture(_service(location, solution, money), where))
    if location.distance is not None and where is None:
        ground = boxes.ground_of_distances(location.distance, _site_names(location))
        width, height, _ = ground.panel_size(location.facilities, 1)
        panel = partial(_flows, location=location, sites=sites, ground=ground, money=money)
        found.append(Picture("Sites and the flows between facilities", [panel], width, height))
    costs = own_costs(location)
    if costs.any() or not found:
        rows, columns = costs.shape
        left = labels.margin(location.facilities) + 22
        needed, useful = 14 * columns, max(90 * columns, 260)
        width = min(max(drawing.PAGE_WIDTH - left, needed), useful, 1000)
        turned = labels.must_turn(location.sites, width / columns)
        below = 24 + (labels.margin(location.sites) if turned else 10)
        panel = partial(_costs, location=location, sites=sites, costs=costs, money=money)
        height = min(max(17 * rows, 50), 600)
        found.append(Picture(_COSTS, [panel], width, height, left=left, below=below))
    return found


def _site_names(location: Location) -> list[str]:
    return [with_noun("site ", name) for name in location.sites]


def _service(location: Location, solution: LocationSolution, money: Money) -> service.Service:
    """Each customer with its one facility, or else with every facility that it deals with."""
    costs, site_names = evaluate.service_costs(location, solution.sites), _site_names(location)
    if solution.served_by is None:
        demand = stated(location, "demand")
        customers, facilities = np.nonzero((costs if demand is None else demand).T)
    else:
        customers, facilities = np.arange(len(solution.served_by)), solution.served_by
    names = [
        f"{with_noun('Facility ', facility)} at {site_names[site]}"
        for facility, site in zip(location.facilities, solution.sites, strict=True)
    ]
    pairs = Allocation(customers, facilities, np.ones(len(customers)))
    return service.Service(names, location.customers, pairs, costs[facilities, customers], money)


def _map_to_scale(location: Location, sites: Ints) -> service.Map | None:
    customers = location.customer_coordinates if location.customers else np.zeros((0, 2))
    if location.site_coordinates is None or customers is None:
        return None
    points = location.site_coordinates, customers
    where = service.map_to_scale(*points, location.metric, sites, _site_names(location))
    return replace(where, flow=location.flow)


def _fitted_map(location: Location, sites: Ints) -> service.Map | None:
    if (distance := stated(location, "customer_distance")) is None:
        return None
    customers, points, misfit = positions.from_two_sets(distance)
    if misfit > service.MOST_MISFIT:
        return None
    where = service.map_of(points, customers, sites, _site_names(location))
    return replace(where, flow=location.flow)


def _flows(
    panel: Panel, location: Location, sites: Ints, ground: boxes.Ground, money: Money
) -> None:
    assert location.flow is not None
    names, flow = location.facilities, location.flow
    boxes.draw(panel, ground, names, sites, fixed=restrictions_of(location).fixed_items)
    flows.draw(panel, names, ground.points[sites], boxes.BOX, flow, flows.heaviest(flow))
    panel.title = "Facilities on their sites"
    panel.remark = f"interaction {money(evaluate.interaction_costs(location, sites).sum())}"


def _costs(panel: Panel, location: Location, sites: Ints, costs: Floats, money: Money) -> None:
    """All that a facility costs on a site wherever the others are, with the choices marked."""
    rows, columns = costs.shape
    if not location.allowed.all():
        middle = np.array([complex(columns - 1, rows - 1) / 2])
        panel.add(Boxes(middle, complex(columns, rows), labels.MUTED), "not allowed")
    panel.key.append(Entry("cheap", "area", _CHEAP, drawing.LIGHT))
    panel.add(Shades(np.where(location.allowed, costs, np.nan), _CHEAP, _DEAR), "dear")
    hover = [
        labels.details(name, f"on site {location.sites[site]}", money(costs[row, site]))
        for row, (name, site) in enumerate(zip(location.facilities, sites, strict=True))
    ]
    chosen = sites + 1j * np.arange(rows)
    panel.add(Boxes(chosen, 1 + 1j, drawing.PALE_ORANGE, drawing.ORANGE, 1.4, hover), "chosen")
    if costs.size <= _MOST_NUMBERS:
        widest = labels.width(money.number(costs[location.allowed].max(initial=0)), 1)
        for row, column in np.argwhere(location.allowed).tolist():
            text = money.number(costs[row, column])
            room = 0.9 * min(1, labels.width(text, 1) / widest) + 1j  # so that all appear together
            panel.labels.append(Label(complex(column, row), [text], 8, room))
    panel.x = scales.columns(location.sites, panel.width, "Site")
    panel.y = scales.rows(location.facilities, panel.height, "Facility")
    panel.title = f"{_COSTS} ({money.currency})" if money.currency else _COSTS
    panel.remark = "apart from flows and allocated customers"
