"""How an instance's data were understood: its columns, and one item worked through in words."""

import itertools
from typing import Any

import numpy as np

from plantopt.instances.base import Instance
from plantopt.instances.cells.problem import Cells
from plantopt.instances.floorplan.problem import FloorPlan
from plantopt.instances.flowshop.problem import FlowShop
from plantopt.instances.grouping import Grouping
from plantopt.instances.internal import keys_of, reading_of, stated
from plantopt.instances.layout.problem import Layout
from plantopt.instances.location.problem import Location
from plantopt.instances.pmedian.problem import PMedian
from plantopt.instances.wording import amount, counted, listed, with_noun
from plantopt.reports.flowshop.tables import moment
from plantopt.reports.table import Table

_SYMBOLS = {"second": "s", "minute": "min", "hour": "h", "day": "d"}


def tables(instance: Instance[Any]) -> list[Table]:
    """A table for each sheet; or, if the instance came from none, one of the keys that it has."""
    by_sheet = itertools.groupby(reading_of(instance).columns, lambda column: column.sheet)
    header = ("Where", "Heading", "Meaning", "Unit")
    sheets = [Table(sheet, header, [column[1:] for column in own]) for sheet, own in by_sheet]
    given = (key for key in keys_of(instance) if stated(instance, key.name) is not None)
    return sheets or [Table("Keys", ("Key", "Meaning"), [(k.name, k.meaning) for k in given])]


def flowshop_example(shop: FlowShop) -> list[str]:
    """The first job's times, its due date and its weights, and the longest setup."""
    job, unit = with_noun("Job ", shop.jobs[0]), _unit(shop, "time")
    steps = []
    for stage in (each for each in shop.stages if 0 not in each.skip):
        times = zip(stage.processing[:, 0], stage.machines, strict=True)
        ways = (f"{amount(t)}{unit} on {with_noun('machine ', m)}" for t, m in times if t < np.inf)
        steps.append(" or ".join(itertools.islice(ways, 3)))
    sentences = [f"{job} needs {', then '.join(steps)}."]
    if stated(shop, "due") is not None:
        release, due = (_moment(shop, times[0], unit) for times in (shop.release, shop.due))
        late, early = (_cost(shop, w[0]) for w in (shop.tardiness_weight, shop.earliness_weight))
        span = f"1{unit}" if unit else "one unit"
        sentences.append(
            f"It can start at {release} and is due at {due}. Being {span} "
            f"late costs {late}, and early {early}."
        )
    for stage in shop.stages:
        by_family = stage.family_setup is not None
        setups = stage.setup if stage.family_setup is None else stage.family_setup
        if setups.any():
            machine, before, after = at = np.unravel_index(setups.argmax(), setups.shape)
            names = shop.families if by_family else shop.jobs
            change = f"from {names[before]} to {names[after]}"
            where = with_noun("Machine ", stage.machines[machine])
            return [*sentences, f"{where} needs {amount(setups[at])}{unit} to change {change}."]
    return sentences


def layout_example(layout: Layout) -> list[str]:
    """The largest flow of the first period, and what it costs between two locations."""
    last = len(layout.locations) - 1
    one, other = (with_noun("location ", layout.locations[at]) for at in (0, last))
    return _largest_flow(layout, f"On {one} and {other}, which are", layout.distance[0, last])


def floorplan_example(plan: FloorPlan) -> list[str]:
    """The first department's area, and the largest flow of the first period."""
    length = _unit(plan, "length")
    area = f"{amount(plan.area[0, 0])}{length and length + '²'}"
    share = plan.area[0, 0] / plan.floor.prod()
    name = with_noun("Department ", plan.departments[0])
    needs = f"{name} needs an area of {area}, which is {share:.1%} of the floor."
    return [needs, *_largest_flow(plan, "With their centres", plan.floor[0] / 2)]


def pmedian_example(instance: PMedian) -> list[str]:
    """What it costs to serve the first customer from another place, and to open that site."""
    distances = instance.distance[0]
    site = int(np.where(distances > 0, distances, np.inf).argmin())
    customer = with_noun("customer ", instance.customers[0])
    name = with_noun("site ", instance.sites[site])
    factors = [
        f"a demand of {amount(instance.demand[0])}",
        amount(distances[site]) + _unit(instance, "length"),
        *[_cost(instance, instance.cost_per_distance)] * (instance.cost_per_distance != 1),
    ]
    cost = instance.service_cost[0, site]
    serving = f"costs {_cost(instance, cost)}: {' × '.join(factors)}"
    if unit_cost := instance.unit_cost[site]:
        serving += f", plus {_cost(instance, unit_cost)} for each unit"
    limit = np.inf if instance.capacity is None else instance.capacity[site]
    takes = f"at most {amount(limit)}" if limit < np.inf else "any load"
    return [
        f"Serving {customer} from {name} {serving if cost < np.inf else 'is not possible'}.",
        f"Opening {name} costs {_cost(instance, instance.site_cost[site])}, and it takes {takes}.",
    ]


def location_example(instance: Location) -> list[str]:
    """What the first facility costs on the first site, and for the first customer."""
    facility = with_noun("Facility ", instance.facilities[0])
    site, cost = with_noun("site ", instance.sites[0]), instance.placement_cost[0, 0]
    sentences = [f"{facility} costs {_cost(instance, cost)} on {site}."]
    if instance.service_cost is not None:
        customer = with_noun("customer ", instance.customers[0])
        uses = "deals with all facilities" if instance.allocation == "all" else "uses only one"
        service = _cost(instance, instance.service_cost[0, 0, 0])
        sentences.append(f"Serving {customer} from there costs {service}. A customer {uses}.")
    return sentences


def cells_example(shop: Cells) -> list[str]:
    """The work of the first part's first operation, in the period of its largest demand."""
    part = shop.parts[0]
    period, times = int(part.demand.argmax()), part.operations[0].time
    machine, units = shop.machines[int(times.argmin())], int(part.demand[period])
    if times.min() == np.inf:
        return []
    hours = units * times.min()
    return [
        f"In {with_noun('period ', shop.periods[period])}, {counted(units, 'unit')} of "
        f"{with_noun('part ', part.name)} are needed. Their first operation takes "
        f"{amount(hours)} h on {with_noun('machine ', machine.name)}, at {amount(times.min())} h "
        f"each, and costs {_cost(shop, hours * machine.variable_cost)}.",
        f"One such machine works {amount(machine.capacity)} h in a period, and costs "
        f"{_cost(shop, machine.fixed_cost)} for it.",
    ]


def grouping_example(grouping: Grouping) -> list[str]:
    """The machines that the first part needs."""
    needed = (grouping.machines[at] for at in np.flatnonzero(grouping.incidence[:, 0]))
    machines = listed(with_noun("machine ", name) for name in needed) or "no machine"
    return [f"{with_noun('Part ', grouping.parts[0])} needs {machines}."]


def _largest_flow(instance: Layout | FloorPlan, where: str, distance: float) -> list[str]:
    flow = instance.flow[0]
    source, target = at = np.unravel_index(flow.argmax(), flow.shape)
    one, other = (with_noun("department ", instance.departments[d]) for d in (source, target))
    trips, length = amount(flow[at]), amount(distance) + _unit(instance, "length")
    sentences = [
        f"In {with_noun('period ', instance.periods[0])}, {trips} trips go from {one} to {other}.",
        f"{where} {length} apart, these cost "
        f"{_cost(instance, flow[at] * distance * instance.handling_cost)}: {trips} × {length} × "
        f"{_cost(instance, instance.handling_cost)}.",
    ]
    for routing in instance.routings:
        if (source, target) in itertools.pairwise(routing.departments):
            volume = routing.volume.flat[0]
            made = f"{amount(volume)} units of {routing.name or 'a product'}"
            share = (
                f"{made}, at {amount(routing.load)} a trip, make {amount(volume / routing.load)}"
            )
            return [sentences[0], f"{share} of them.", sentences[1]]
    return sentences


def _unit(instance: Instance[Any], quantity: str) -> str:
    """The main unit with a space before it, or nothing if none was stated."""
    name = reading_of(instance).units.get(quantity) or stated(instance, f"{quantity}_unit")
    return f" {_SYMBOLS.get(name, name)}" if name else ""


def _cost(instance: Instance[Any], cost: float) -> str:
    return f"{amount(cost)} {instance.currency or ''}".rstrip()


def _moment(shop: FlowShop, time: float, unit: str) -> str:
    date = moment(shop, time)
    return date.removesuffix(":00") if isinstance(date, str) else amount(time) + unit
