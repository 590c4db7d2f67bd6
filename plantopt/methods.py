"""The table of methods: which applies to which problem, and where its code is."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from plantopt.errors import InputError, unknown
from plantopt.instances import catalog

EVERY = tuple(catalog.PROBLEMS)
LAYOUT, LOCATION, FLOWSHOP = ("layout",), ("location",), ("flowshop",)


@dataclass(frozen=True)
class Method:
    """A row of the table. In `target`, `{}` stands for the problem's folder."""

    name: str
    problems: tuple[str, ...]
    target: str
    summary: str
    default_seconds: float | None = None  # the time limit when neither limit is given

    def function(self, problem: str) -> Callable[..., None]:
        """The method's `function(run, *, parameter=default)` for one problem."""
        return catalog.part(problem, self.target)


def _published(name: str, problems: tuple[str, ...], folder: str, summary: str) -> Method:
    return Method(name, problems, f"heuristics.{folder}.{name}:{name}", summary)


METHODS = (
    Method("auto", EVERY, "hybrid.auto:auto", "the best route for the size and time", 10),
    Method("search", EVERY, "heuristics.{}.search:search", "the tuned, compiled heuristic", 10),
    Method("milp", EVERY, "hybrid.milp:milp", "the Pyomo model and the solver alone"),
    Method("hybrid", EVERY, "hybrid.milp:hybrid", "search, and the MILP started from it"),
    Method(
        "fix-and-optimize",
        EVERY,
        "hybrid.fix_and_optimize:fix_and_optimize",
        "re-solves parts of the MILP with the rest fixed",
        10,
    ),
    Method("dp", LAYOUT, "exact.layout.dp:dp", "Rosenblatt's exact dynamic programme"),
    Method(
        "branch-and-bound",
        LAYOUT + LOCATION,
        "hybrid.branching:branch_and_bound",
        "exact, on Gilmore-Lawler bounds; layouts of one period only",
    ),
    Method("greedy", LOCATION, "heuristics.location.greedy:greedy", "Shishebori's construction"),
    Method("edd", FLOWSHOP, "heuristics.flowshop.construct:edd", "earliest due date first"),
    Method(
        "neh", FLOWSHOP, "heuristics.flowshop.construct:neh", "insertion of Nawaz, Enscore, Ham"
    ),
    _published("ga", EVERY, "published", "genetic algorithm"),
    _published("sa", EVERY, "published", "simulated annealing"),
    _published("ts", EVERY, "published", "tabu search"),
    _published("pso", EVERY, "published", "particle swarm"),
    _published("ica", EVERY, "published", "imperialist competitive algorithm"),
    _published("lpso", EVERY, "published", "particle swarm with a local best and fresh particles"),
    _published("apsoa", LAYOUT, "layout", "assigned particle swarm"),
    _published("urban", LAYOUT, "layout", "Urban's pairwise exchange over forecast windows"),
    _published("hsa", FLOWSHOP, "flowshop", "annealing, then local search"),
    _published("hpso", FLOWSHOP, "flowshop", "particle swarm with crossover, then local search"),
)

# The methods that a solver other than HiGHS can serve.
WITH_SOLVER = ("milp", "hybrid")

# What `plantopt bound` runs.
BOUND = Method("bound", EVERY, "hybrid.{}:bound", "the best lower bound in the time", 10)


def methods_for(problem: str) -> list[Method]:
    """The methods that apply to a problem."""
    return [method for method in METHODS if problem in method.problems]


def find(name: Any, problem: str) -> Method:
    """The method of that name, if it applies to the problem."""
    for method in METHODS:
        if method.name == name and problem in method.problems:
            return method
        if method.name == name:
            applies = " and ".join(method.problems)
            raise InputError(f"the method {name!r} is for {applies}, not for {problem}")
    raise unknown("method", name, (method.name for method in methods_for(problem)))
