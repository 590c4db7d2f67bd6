"""Material flows between departments, from a from-to chart, from products' routings, or both."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from plantopt.errors import InputError, located
from plantopt.instances import fields, limits
from plantopt.instances.fields import Floats, Ints


@dataclass(frozen=True, eq=False)
class Routing:
    """A product's way through the departments.

    Attributes:
        name: The product's name, if it has one.
        departments: The indices of the departments that it visits, in order.
        volume: The units made in each period, or one number for every period.
        load: The units carried in one trip.
    """

    name: str | None
    departments: Ints
    volume: Floats
    load: float

    def given(self) -> dict[str, Any]:
        """The JSON form, without defaults."""
        form = vars(self) | {"load": None if self.load == 1 else self.load}
        return {key: value for key, value in form.items() if value is not None}


def flow_chart(value: Any) -> Floats:
    """The key `flow` as T×N×N; a single matrix is one period."""
    single = fields.depth(value) == 2
    flow = fields.numbers(value, "flow", (None, None) if single else (None, None, None))
    if flow.shape[-1] != flow.shape[-2]:
        rows, columns = flow.shape[-2:]
        place = "flow" if single else "flow[0]"
        raise InputError(f"{place} has {rows} rows of {columns} entries but must be square")
    flow = flow[np.newaxis] if single else flow
    limits.at_most(len(flow), limits.PERIODS, "periods")
    return flow


def checked_routings(value: Any, departments: int) -> tuple[Routing, ...]:
    """The key `routings`, among so many departments; none where it is None."""
    if value is None:
        return ()
    fields.checked_list(value, "routings")
    limits.at_most(len(value), limits.ITEMS, "routings")
    return tuple(_routing(each, f"routings[{at}]", departments) for at, each in enumerate(value))


def periods_of(routings: Sequence[Routing]) -> int | None:
    """The number of periods, if some routing gives its volume by period."""
    return next((len(each.volume) for each in routings if each.volume.ndim), None)


def total_flow(
    chart: Floats | None, routings: Sequence[Routing], periods: int, departments: int
) -> Floats:
    """T×N×N trips: the chart's, and `volume / load` for each step of each routing."""
    if chart is None and not routings:
        raise InputError("the key 'flow' is missing; give it, or 'routings', or both")
    if chart is not None and not routings:
        return chart
    limits.at_most(periods, limits.PERIODS, "periods")
    limits.at_most(periods * departments**2, limits.ARRAY_ENTRIES, "flows")
    flow = np.zeros((periods, departments, departments)) if chart is None else chart.copy()
    for at, routing in enumerate(routings):
        if routing.volume.ndim and len(routing.volume) != periods:
            raise InputError(
                f"routings[{at}].volume has {len(routing.volume)} entries but must have {periods}"
            )
        for source, target in zip(routing.departments, routing.departments[1:], strict=False):
            flow[:, source, target] += routing.volume / routing.load
    return fields.numbers(flow, "flow with the routings' trips", flow.shape)


def _routing(data: Any, place: str, departments: int) -> Routing:
    data = vars(data) if isinstance(data, Routing) else data
    with located(place):
        fields.check_keys(data, ["departments", "volume"], ["name", "load"])
    load = fields.numbers(1 if data.get("load") is None else data["load"], f"{place}.load", ())
    fields.require(load > 0, load, f"{place}.load", "above 0")
    by_period = fields.is_list(data["volume"])
    return Routing(
        name=fields.text(data.get("name"), f"{place}.name"),
        departments=fields.indices(
            data["departments"], f"{place}.departments", (None,), departments
        ),
        volume=fields.numbers(data["volume"], f"{place}.volume", (None,) if by_period else ()),
        load=float(load),
    )
