"""The keys of a flow shop, and the sets of features that its methods declare."""

import math

from plantopt.instances.axes import (
    NUMBER,
    REQUIRED,
    SETTING,
    SIGNED,
    Choice,
    Index,
    Items,
    Names,
    Number,
    Subset,
    over,
    rows,
)
from plantopt.instances.keys import FLAG, LABELS, NAME, Dimension, InSheets, Key, Keys, Written

SETUP_MODES = ("attached", "anticipatory")
MACHINES = "machines of {stages}"

_SETUP_TIME = "time|setup|setup time|changeover|changeover time"
_FROM_TO = {
    "from": "from|from job|from family|previous|previous job",
    "to": "to|to job|to family|next|next job",
}

STAGE_KEYS = Keys(
    Key("name", NAME, "The stage's name.", feature=False),
    Key("machines", Names(MACHINES), "The names of its machines.", feature=False, sheets=None),
    Key(
        "processing",
        over(MACHINES, "jobs", absent=None),
        "Processing times, above 0; `null` (or NaN, or infinity) where the machine cannot run the "
        "job.",
        dimension=Dimension.TIME,
        required=True,
        feature=False,
        sheets=InSheets(
            "time|processing|processing time|run time",
            sheet="processing|run times|processing times|times",
            blank=math.inf,
            words={"skip": 0},
            thorough=True,
            main="time",
        ),
    ),
    Key(
        "setup",
        over(MACHINES, "jobs", "jobs", absent=0),
        "Setup times, by the job directly before and the job. No triangle inequality is needed.",
        dimension=Dimension.TIME,
        default=0,
        sheets=InSheets(
            _SETUP_TIME, sheet="setup|changeovers|setup times|changeover times", axes=_FROM_TO
        ),
    ),
    Key(
        "first_setup",
        over(MACHINES, "jobs", absent=0),
        "The whole setup time of a machine's first job.",
        dimension=Dimension.TIME,
        default=0,
        sheets=InSheets("time|first setup|setup"),
    ),
    Key(
        "family_setup",
        over(MACHINES, "families", "families", absent=0),
        "Setup times by the family before and the job's family, which are added to `setup`.",
        dimension=Dimension.TIME,
        default=0,
        sheets=InSheets(_SETUP_TIME, axes=_FROM_TO),
    ),
    Key(
        "skip",
        Subset("jobs"),
        "The jobs that leave the stage out. Each job must visit some stage.",
        sheets=None,
    ),
    Key(
        "lag",
        over("jobs", absent=0),
        "The elapsed time after this stage until a job arrives at its next one, as for drying, "
        "cooling or transport. None counts after a job's last stage, nor at one that it skips.",
        dimension=Dimension.TIME,
        default=0,
        only_restricts=True,
        sheets=InSheets("lag after|lag", on_list=True),
    ),
    Key(
        "machine_cost",
        over(MACHINES, "jobs", absent=0),
        "Paid for running the job on that machine.",
        dimension=Dimension.MONEY,
        line="machines",
        default=0,
        only_restricts=True,
        sheets=InSheets("cost|machine cost", sheet="machine_cost|machine costs"),
    ),
    Key(
        "shifts",
        over(MACHINES, None, 2, absent=None),
        "For each machine, the times from and to which it works, repeated every "
        "`calendar_period`; `null` for a machine that always works.",
        dimension=Dimension.TIME,
        sheets=None,
    ),
    Key(
        "downtime",
        over(MACHINES, None, 2, absent=None),
        "For each machine, the times from and to which it stands still. They are not repeated, "
        "and may begin before time 0.",
        dimension=Dimension.MOMENT,
        sheets=None,
    ),
)

KEYS = Keys(
    *LABELS,
    Key(
        "jobs",
        Names("jobs"),
        "The jobs' names.",
        feature=False,
        sheets=InSheets(
            "job|order|work order",
            sheet="jobs|orders|work orders",
        ),
    ),
    Key(
        "families",
        Names("families"),
        "The families' names.",
        feature=False,
        sheets=InSheets("family"),
    ),
    Key(
        "family",
        over("jobs", of=Index("families")),
        "Each job's family.",
        feature=False,
        sheets=InSheets("family|product family|setup family"),
    ),
    Key(
        "setup_mode",
        Choice(SETUP_MODES),
        "An attached setup waits for its job: start ≥ max(machine free, job arrived) + setup. An "
        "anticipatory one does not: start ≥ max(machine free + setup, job arrived).",
        feature=False,
        written=Written.ALWAYS,
        sheets=InSheets(always=True),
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
        sheets=InSheets("due|due date|due time", blank=REQUIRED),
    ),
    Key(
        "release",
        over("jobs"),
        "When each job arrives in the shop. The machines are free from time 0.",
        dimension=Dimension.MOMENT,
        default=0,
        sheets=InSheets("release|release date|release time", blank=0),
    ),
    Key(
        "earliness_weight",
        over("jobs"),
        "A job's cost for each unit of time by which it completes before its due date.",
        dimension=Dimension.MONEY_PER_TIME,
        line="earliness",
        default=1,
        one_for_all=True,
    ),
    Key(
        "tardiness_weight",
        over("jobs"),
        "A job's cost for each unit of time by which it completes after its due date.",
        dimension=Dimension.MONEY_PER_TIME,
        line="tardiness",
        default=1,
        one_for_all=True,
    ),
    Key(
        "flow_time_weight",
        over("jobs"),
        "A job's cost for each unit of time from its release to its completion.",
        dimension=Dimension.MONEY_PER_TIME,
        line="flow time",
        default=0,
        one_for_all=True,
    ),
    Key(
        "makespan_weight",
        NUMBER,
        "The cost for each unit of time until the last job completes.",
        dimension=Dimension.MONEY_PER_TIME,
        line="makespan",
        default=0,
    ),
    Key(
        "start_time",
        SETTING,
        "Time 0, as an ISO date and time without a zone.",
        feature=False,
        sheets=None,
    ),
    Key(
        "time_unit",
        SETTING,
        "`second`, `minute`, `hour` or `day`. Beside `start_time` the default is `minute`.",
        feature=False,
        sheets=None,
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
    Key(
        "fixed",
        rows(Index("jobs"), Index("stages"), NUMBER, NUMBER),
        "Rows of job, stage, machine and start. These operations stay as given. A machine counts "
        "within its stage, or is named.",
        dimension=Dimension.MOMENT,
        only_restricts=True,
        sheets=None,
    ),
    Key(
        "now",
        NUMBER,
        "No operation but the `fixed` ones, nor its setup, begins earlier.",
        dimension=Dimension.MOMENT,
        default=0,
        only_restricts=True,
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

# Code that reads its setups from `ShopArrays` or `orders.setup_times` handles families too.
CLASSIC_WITH_FAMILIES = CLASSIC | {"family_setup"}

# The features of a plant's week, and the classic objectives. No new feature joins this set either.
PLANT = (
    CLASSIC_WITH_FAMILIES | BREAKS | {"skip", "permutation", "makespan_weight", "flow_time_weight"}
)

# The features of the general methods. A key joins them once the decoder, the timing, the horizons,
# both models and the cost step are right with it. The bounds are not among these methods.
ALL_KEYS = PLANT | {"lag", "machine_cost", "fixed", "now"}
