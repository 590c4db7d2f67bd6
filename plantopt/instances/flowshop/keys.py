"""The keys of a flow shop, and the sets of features that its methods declare."""

from plantopt.instances.axes import (
    NUMBER,
    SETTING,
    SIGNED,
    Choice,
    Index,
    Items,
    Names,
    Number,
    Subset,
    over,
)
from plantopt.instances.keys import FLAG, LABELS, NAME, Dimension, Key, Keys, Written

SETUP_MODES = ("attached", "anticipatory")
MACHINES = "machines of {stages}"

STAGE_KEYS = Keys(
    Key("name", NAME, "The stage's name.", feature=False),
    Key("machines", Names(MACHINES), "The names of its machines.", feature=False),
    Key(
        "processing",
        over(MACHINES, "jobs", absent=None),
        "Processing times, above 0; `null` (or NaN, or infinity) where the machine cannot run the "
        "job.",
        dimension=Dimension.TIME,
        required=True,
        feature=False,
    ),
    Key(
        "setup",
        over(MACHINES, "jobs", "jobs", absent=0),
        "Setup times, by the job directly before and the job. No triangle inequality is needed.",
        dimension=Dimension.TIME,
        default=0,
    ),
    Key(
        "first_setup",
        over(MACHINES, "jobs", absent=0),
        "The whole setup time of a machine's first job.",
        dimension=Dimension.TIME,
        default=0,
    ),
    Key(
        "family_setup",
        over(MACHINES, "families", "families", absent=0),
        "Setup times by the family before and the job's family, which are added to `setup`.",
        dimension=Dimension.TIME,
        default=0,
    ),
    Key(
        "skip",
        Subset("jobs"),
        "The jobs that leave the stage out. Each job must visit some stage.",
    ),
    Key(
        "shifts",
        over(MACHINES, None, 2, absent=None),
        "For each machine, the times from and to which it works, repeated every "
        "`calendar_period`; `null` for a machine that always works.",
        dimension=Dimension.TIME,
    ),
    Key(
        "downtime",
        over(MACHINES, None, 2, absent=None),
        "For each machine, the times from and to which it stands still. They are not repeated, "
        "and may begin before time 0.",
        dimension=Dimension.MOMENT,
    ),
)

KEYS = Keys(
    *LABELS,
    Key("jobs", Names("jobs"), "The jobs' names.", feature=False),
    Key("families", Names("families"), "The families' names.", feature=False),
    Key("family", over("jobs", of=Index("families")), "Each job's family.", feature=False),
    Key(
        "setup_mode",
        Choice(SETUP_MODES),
        "An attached setup waits for its job: start ≥ max(machine free, job arrived) + setup. An "
        "anticipatory one does not: start ≥ max(machine free + setup, job arrived).",
        feature=False,
        written=Written.ALWAYS,
    ),
    Key(
        "permutation",
        FLAG,
        "Whether all machines keep one order of the jobs. It needs one machine in each stage.",
    ),
    Key(
        "due",
        over("jobs", of=SIGNED),
        "Due dates, negative if overdue. They may be left out beside `makespan_weight` or "
        "`flow_time_weight`.",
        dimension=Dimension.MOMENT,
        default=0,
        feature=False,
        written=Written.IF_GIVEN,
    ),
    Key(
        "release",
        over("jobs"),
        "When each job arrives in the shop. The machines are free from time 0.",
        dimension=Dimension.MOMENT,
        default=0,
    ),
    Key(
        "earliness_weight",
        over("jobs"),
        "A job's cost for each unit of time by which it completes before its due date.",
        dimension=Dimension.MONEY_PER_TIME,
        default=1,
        one_for_all=True,
    ),
    Key(
        "tardiness_weight",
        over("jobs"),
        "A job's cost for each unit of time by which it completes after its due date.",
        dimension=Dimension.MONEY_PER_TIME,
        default=1,
        one_for_all=True,
    ),
    Key(
        "flow_time_weight",
        over("jobs"),
        "A job's cost for each unit of time from its release to its completion.",
        dimension=Dimension.MONEY_PER_TIME,
        default=0,
        one_for_all=True,
    ),
    Key(
        "makespan_weight",
        NUMBER,
        "The cost for each unit of time until the last job completes.",
        dimension=Dimension.MONEY_PER_TIME,
        default=0,
    ),
    Key("start_time", SETTING, "Time 0, as an ISO date and time without a zone.", feature=False),
    Key(
        "time_unit",
        SETTING,
        "`second`, `minute`, `hour` or `day`. Beside `start_time` the default is `minute`.",
        feature=False,
    ),
    Key(
        "calendar_period",
        Number(above_zero=True),
        "The time after which the shifts repeat. It is needed beside `shifts`.",
        dimension=Dimension.TIME,
        feature=False,
    ),
    Key(
        "stages",
        Items("stages", STAGE_KEYS, noun="stage"),
        "The stages, in the order in which the jobs pass them.",
        required=True,
        feature=False,
    ),
    labels_first=("due", "stages", "release", "family"),
    solution={
        "machine": over("stages", "jobs", of=Index(MACHINES)),
        "start": over("stages", "jobs"),
        "sequence": over(None, of=Index("jobs")),
    },
)

# The features of the problem as published. A new feature never joins this set: each method that
# handles it lists it, as in `CLASSIC | {"new"}`.
CLASSIC = frozenset(
    {"release", "earliness_weight", "tardiness_weight", "setup", "first_setup", "anticipatory"}
)

# A machine does not work all the time.
BREAKS = frozenset({"shifts", "downtime"})

# Code that reads its setups from `ShopArrays` or `timing.setup_times` handles families too.
CLASSIC_WITH_FAMILIES = CLASSIC | {"family_setup"}

# The features of a plant's week, and the classic objectives. No new feature joins this set either.
ALL_KEYS = (
    CLASSIC_WITH_FAMILIES | BREAKS | {"skip", "permutation", "makespan_weight", "flow_time_weight"}
)
