"""The keys of a floor plan, and the sets of features that its methods declare."""

import math

from plantopt.instances import departments
from plantopt.instances.axes import (
    NUMBER,
    SIGNED,
    Choice,
    Index,
    Items,
    Number,
    Subset,
    either,
    over,
    rows,
)
from plantopt.instances.budget import BUDGET
from plantopt.instances.keys import FLAG, LABELS, NAME, TEXT, Dimension, InSheets, Key, Keys
from plantopt.instances.plane import METRICS

_POSITIVE = Number(above_zero=True)
_OR_NULL = Number(above_zero=True, null=math.nan)
_EXTENT = Number(signed=True, above_zero=True)
_SOME = Subset("departments")
LENGTH_UNITS = ("m", "cm", "mm", "km", "ft", "inch", "yd", "mile")
RECTANGLE = ("x|left", "y|bottom", "width", "height|depth")


def _of_today(heading: str) -> str:
    """A heading, also in the forms 'current x' and 'x today'."""
    forms = ("{}", "current {}", "initial {}", "today {}", "today's {}", "{} today")
    return "|".join(form.format(word) for word in heading.split("|") for form in forms)


_ZONE = Keys(
    Key("name", NAME, "Such as `Main aisle`.", feature=False),
    Key(
        "rectangles",
        rows(SIGNED, SIGNED, NUMBER, NUMBER),
        "Each is [x, y, width, height]. A wall or a door is a rectangle without thickness.",
        dimension=Dimension.LENGTH,
        required=True,
        feature=False,
    ),
    Key("inside", _SOME, "These departments lie within one of the rectangles.", feature=False),
    Key("outside", _SOME, "These overlap none of them, and cross no wall.", feature=False),
    Key("touch", _SOME, "These stand beside one of them and touch it.", feature=False),
    Key("blocked", FLAG, "Whether all departments stay outside, as of an aisle.", feature=False),
)

KEYS = Keys(
    *LABELS,
    departments.DEPARTMENTS,
    departments.PERIODS,
    Key(
        "floor",
        over(2, of=_POSITIVE),
        "The floor's width and height.",
        dimension=Dimension.LENGTH,
        required=True,
        feature=False,
        sheets=InSheets(
            (
                "floor width|hall width|width",
                "floor height|floor depth|hall height|hall depth|height|depth",
            ),
            any_unit=True,
        ),
    ),
    Key(
        "length_unit",
        TEXT,
        "The unit of all lengths, which drawings show: `m`, `cm`, `mm`, `km`, `ft`, `inch`, `yd` "
        "or `mile`. In sheets, a unit in a heading does as well.",
        feature=False,
    ),
    Key(
        "area",
        either(
            over("departments", of=_OR_NULL, absent=None),
            over("periods", "departments", of=_OR_NULL, absent=None),
        ),
        "The least area of each rectangle. It is required, but may be `null` for a department that "
        "has a `size`.",
        dimension=Dimension.AREA,
        feature=False,
        sheets=(
            InSheets(departments.AREA_HEADING),
            InSheets(axes={"departments": "department"}, optional=("periods",), blank=math.nan),
        ),
    ),
    Key(
        "size",
        over("departments", 2, of=_OR_NULL, absent=None),
        "The department has exactly this width and height, turned or not; `null` for a free shape.",
        dimension=Dimension.LENGTH,
        sheets=InSheets(
            ("size width|fixed width", "size height|size depth|fixed height|fixed depth"),
            blank=math.nan,
        ),
    ),
    Key(
        "max_aspect",
        over("departments", of=Number(null=math.inf), absent=None),
        "The most that a rectangle's longer side may be, divided by its shorter; `null` for no "
        "limit. Without this key or `min_side`, the cheapest plans are thin strips.",
        default=math.inf,
        one_for_all=True,
        sheets=InSheets("max aspect|max aspect ratio|maximum aspect ratio|aspect ratio"),
    ),
    Key(
        "min_side",
        over("departments", of=Number(null=0.0), absent=None),
        "The least that a rectangle's shorter side may be; `null` for no limit.",
        dimension=Dimension.LENGTH,
        default=0,
        one_for_all=True,
        sheets=InSheets("min side|minimum side|min width|minimum width", any_unit=True),
    ),
    Key(
        "metric",
        Choice(METRICS),
        "How distances between centres are measured.",
        feature=False,
        sheets=InSheets(always=True),
    ),
    departments.FLOW,
    departments.ROUTINGS,
    departments.HANDLING_COST,
    Key(
        "obstacles",
        rows(SIGNED, SIGNED, _EXTENT, _EXTENT),
        "Rectangles that no department may overlap: columns, aisles, or the missing corner of an "
        "L-shaped hall.",
        dimension=Dimension.LENGTH,
        sheets=InSheets(RECTANGLE, any_unit=True),
    ),
    Key(
        "zones",
        Items(None, _ZONE, noun="zone"),
        "Named parts of the floor, such as aisles, crane bays and walls, with their rules. A zone "
        "without rules is only drawn.",
        sheets=None,
    ),
    Key(
        "fixed",
        rows(Index("departments"), NUMBER, NUMBER, _POSITIVE, _POSITIVE),
        "The department has that rectangle in every period.",
        dimension=Dimension.LENGTH,
        sheets=InSheets(RECTANGLE, any_unit=True),
    ),
    Key(
        "apart",
        departments.APART_ROWS,
        "The centres of the two departments are at least that distance apart in every period.",
        dimension=Dimension.LENGTH,
        sheets=departments.APART_SHEET,
    ),
    Key(
        "clearance",
        departments.APART_ROWS,
        "The two departments have at least that much room between their edges, along one axis at "
        "least.",
        dimension=Dimension.LENGTH,
        sheets=InSheets("distance|clearance|least distance|minimum distance|min distance"),
    ),
    Key(
        "adjacent",
        rows(Index("departments"), Index("departments")),
        "The two departments touch each other.",
        sheets=InSheets(sheet="adjacent|adjacency|adjacencies"),
    ),
    Key(
        "contact",
        NUMBER,
        "To touch is to stand edge to edge over at least this length, such as a door's width.",
        dimension=Dimension.LENGTH,
        default=1,
        feature=False,
        sheets=InSheets("contact|contact length"),
    ),
    Key(
        "initial_layout",
        over("departments", 4, of=Number(signed=True, null=math.nan), absent=None),
        "Today's rectangles, which need not keep the rules. `null` is a new department, whose "
        "first rectangle is free.",
        dimension=Dimension.LENGTH,
        sheets=InSheets(tuple(map(_of_today, RECTANGLE)), any_unit=True),
    ),
    Key(
        "move_cost",
        over("departments"),
        "Paid when a department's rectangle changes its place or its shape.",
        dimension=Dimension.MONEY,
        line="moves",
        default=0,
        sheets=InSheets(departments.MOVE_COST_HEADING),
    ),
    BUDGET,
    departments.DISCOUNT_RATE,
    labels_first=("area", "flow", "routings"),
    solution={
        "rectangles": either(over("periods", "departments", None), over("departments", None))
    },
)

# A new feature never joins this set: each method that handles it lists it, as in
# `CLASSIC | {"new"}`.
CLASSIC = frozenset(
    {
        "multi-period",
        "changing areas",
        "max_aspect",
        "min_side",
        "euclidean",
        "obstacles",
        "fixed",
        "apart",
        "initial_layout",
        "move_cost",
        "discount_rate",
    }
)

# The rules of a real hall.
RULE_KEYS = frozenset({"size", "zones", "adjacent", "clearance", "budget"})
HALL = CLASSIC | RULE_KEYS
