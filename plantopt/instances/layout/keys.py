"""The keys of a layout, and the sets of features that its methods declare."""

import math

from plantopt.instances import departments
from plantopt.instances.axes import SIGNED, Choice, Edges, Index, Names, either, over, rows
from plantopt.instances.budget import BUDGET
from plantopt.instances.keys import LABELS, Dimension, InSheets, Key, Keys
from plantopt.instances.plane import METRICS

_PAIRS = rows(Index("departments", "a department"), Index("locations", "a location"))


def _move_costs(sheet: str, *optional: str) -> InSheets:
    """A chart of move costs, which may leave out some lists."""
    axes = {"departments": "department"}
    return InSheets("move cost|cost", sheet=sheet, axes=axes, optional=optional)


KEYS = Keys(
    *LABELS,
    departments.DEPARTMENTS,
    departments.PERIODS,
    Key(
        "locations",
        Names("locations"),
        "The locations' names.",
        feature=False,
        sheets=InSheets("location|bay", sheet="locations|bays"),
    ),
    Key(
        "distance",
        over("locations", "locations"),
        "From one location to another; it may be asymmetric. The floor is given by this key, or "
        "by `grid`, `aisles` or `coordinates`.",
        dimension=Dimension.LENGTH,
        feature=False,
        sheets=InSheets(mirrored=True, main="length"),
    ),
    Key(
        "grid",
        Edges("locations"),  # a lattice, which places the locations by position
        "`[rows, columns]` of locations, numbered row by row. Neighbours are one unit apart, and "
        "distances are rectilinear.",
        feature=False,
        sheets=None,
    ),
    Key(
        "aisles",
        Edges("locations"),
        "[A network](files.md#networks), along which distances are shortest paths.",
        dimension=Dimension.LENGTH,
        feature=False,
    ),
    Key(
        "coordinates",
        over("locations", 2, of=SIGNED),
        "The x and y of each location. Beside another kind of floor they only serve the pictures.",
        dimension=Dimension.LENGTH,
        feature=False,
        sheets=InSheets(("x", "y"), main="length"),
    ),
    Key(
        "metric",
        Choice(METRICS),
        "How distances follow from `coordinates`.",
        feature=False,
    ),
    departments.FLOW,
    departments.ROUTINGS,
    departments.HANDLING_COST,
    Key(
        "move_cost",
        either(
            over("departments"),
            over("periods", "departments"),
            over("periods", "departments", "locations", "locations"),
        ),
        "Paid when a department enters a period on another location than before. The longest form "
        "gives it by the location moved from and the location moved to.",
        dimension=Dimension.MONEY,
        line="moves",
        default=0,
        sheets=(
            InSheets(departments.MOVE_COST_HEADING, always=True),
            _move_costs("move_cost", "periods"),
            _move_costs("move_cost_from_to", "periods", "departments"),
        ),
    ),
    Key(
        "move_cost_per_distance",
        over("departments"),
        "Multiplied by the distance moved, and added to the cost of a move.",
        dimension=Dimension.MONEY_PER_LENGTH,
        line="moves",
        default=0,
    ),
    Key(
        "initial_layout",
        over("departments", of=Index("locations"), absent=None),
        "Today's locations, which need not keep the rules. `null` is a new department, whose first "
        "location is free. Without the key, every first location is free.",
        sheets=InSheets(
            "initial location|current location|current bay|initial bay", words={"new": math.nan}
        ),
    ),
    Key("fixed", _PAIRS, "The department stands on that location in every period."),
    Key("forbidden", _PAIRS, "The department stands on that location in no period."),
    Key(
        "area",
        over("departments"),
        "A department stands only on a location that is at least as large.",
        dimension=Dimension.AREA,
        feature=False,
        sheets=InSheets(departments.AREA_HEADING),
    ),
    Key(
        "location_area",
        over("locations"),
        "The locations' areas, which are needed beside `area`.",
        dimension=Dimension.AREA,
        feature=False,
        sheets=InSheets("area|floor area"),
    ),
    Key(
        "apart",
        departments.APART_ROWS,
        "The two departments are at least that distance apart, both ways, in every period, within "
        "one part in 10⁹.",
        dimension=Dimension.LENGTH,
        sheets=departments.APART_SHEET,
    ),
    BUDGET,
    departments.DISCOUNT_RATE,
    labels_first=("flow", "routings", "distance", "aisles", "coordinates", "area", "location_area"),
    solution={
        "locations": either(
            over("periods", "departments", of=Index("locations")),
            over("departments", of=Index("locations")),
        )
    },
)

# The features of the problem as published. A new feature never joins this set: each method that
# handles it lists it, as in `CLASSIC | {"new"}`.
CLASSIC = frozenset(
    {
        "multi-period",
        "move_cost",
        "move_cost_per_distance",
        "initial_layout",
        "fixed",
        "forbidden",
        "budget",
        "discount_rate",
    }
)

# With the rules of a real hall. Routings, the handling cost and areas are no features, because the
# instance lowers them to `flow_cost` and `allowed`.
HALL = CLASSIC | {"apart", "new-department"}
