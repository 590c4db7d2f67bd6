"""A user's options for the MILP solver, and what they mean for its bounds and proofs.

A limit, a gap or a choice of strategy leaves the solver's bound valid, and "optimal" rests on that
bound alone. A tolerance or a cutoff does not. Solvers have hundreds of options, so only those that
are listed here count as safe. Under any other, the solver's solutions are used but not its claims.
"""

import re
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from plantopt.errors import InputError, shown, unknown
from plantopt.instances.wording import listed
from plantopt.run.context import Run

# Patterns of "name=value", in lower case. Presolve is off for some models because it is unsafe
# there, so a user may only switch it off.
_SAFE = {
    "highs": r"presolve=off|(mip_(rel|abs)_gap|time_limit|objective_target|threads|parallel"
    r"|random_seed|log_\w+|output_flag|mip_min_logging_interval|mip_detect_symmetry"
    r"|mip_(heuristic|max|allow|pool|pscost|lp)_\w+|simplex_\w*strategy)=.*",
    "scip": r"presolving/maxrounds=0|(limits|display|heuristics|branching|nodeselection"
    r"|separating|randomization|parallel)/.*|lp/threads=.*",
    "gurobi": r"presolve=0|(mipgap|mipgapabs|(time|node|solution|work|softmem)limit|best\w+stop"
    r"|threads|seed|logfile|logtoconsole|outputflag|displayinterval|mipfocus|heuristics|rins"
    r"|norelheur\w+|\w*cuts|cutpasses|\w*method|branchdir|varbranch|symmetry|nodefile\w+)=.*",
    "cplex": r"preprocessing\.presolve=0|(mip\.tolerances\.(abs)?mipgap|(det)?timelimit|threads"
    r"|parallel|randomseed|workmem|emphasis\.\w+|mip\.(cuts|strategy)\.\w+"
    r"|mip\.limits\.(nodes|solutions|treememory))=.*",
    "cbc": r"(sec|seconds|threads|randomcbcseed|cuts|heuristics)=.*",
    "glpk": r"(tmlim|seed|cuts|fpump|pcost|bestp|dfs|bfs)=.*",
}
# The options whose values are costs. The solver sees all costs multiplied by a scale.
_COSTS = (
    r"mip_abs_gap|objective_(bound|target)|limits/(absgap|primal|dual)|mipgapabs|best\w+stop"
    r"|(mip\.tolerances\.upper)?cutoff|mip\.tolerances\.(absmipgap|objdifference)|allow(ablegap)?"
)


def set_solver_options(run: Run[Any], options: Any) -> None:
    """Give a run a user's options. HiGHS's are tried now; other solvers refuse theirs later."""
    if options is None or options == {}:
        return
    if not isinstance(options, Mapping) or not all(isinstance(name, str) for name in options):
        raise InputError(f"solver_options must map names to values, not be {shown(options)}")
    plain = {name: _plain(name, value) for name, value in options.items()}
    if run.solver == "highs":
        _try_in_highs(plain)
    run.solver_options = run.incumbent.details["solver_options"] = plain


def doubt(run: Run[Any]) -> str | None:
    """Why the run's options keep the solver's claims from counting; None if they do not."""
    unsafe = [
        name
        for name, value in run.solver_options.items()
        if not re.fullmatch(_SAFE[run.solver], f"{name}={value}".lower())
    ]
    if not unsafe:
        return None
    return (
        "The solver's bounds and proofs were not used, since they may not hold under "
        f"{listed(unsafe)}."
    )


def scaled(options: Mapping[str, Any], scale: float) -> dict[str, Any]:
    """The options for a solver that sees the objective times `scale`."""
    return {
        name: value * scale if _is_cost(name) and not isinstance(value, str) else value
        for name, value in options.items()
    }


def _is_cost(name: str) -> bool:
    return re.fullmatch(_COSTS, name.lower()) is not None


def _plain(name: str, value: Any) -> bool | int | float | str:
    if isinstance(value, bool) or (isinstance(value, str) and not _is_cost(name)):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real) and abs(float(value)) < float("inf"):
        return float(value)
    kinds = "a finite number" if _is_cost(name) else "a finite number, text, true or false"
    raise InputError(f"the solver option {shown(name)} is {shown(value)} but must be {kinds}")


def _try_in_highs(options: Mapping[str, Any]) -> None:
    import highspy

    highs, done = highspy.Highs(), highspy.HighsStatus.kOk
    for name, value in options.items():
        highs.setOptionValue("output_flag", False)
        if highs.getOptionType(name)[0] != done:
            known = [each for each in dir(highs.getOptions()) if not each.startswith("_")]
            raise unknown("option of highs", name, known)
        if highs.setOptionValue(name, value) != done:
            raise InputError(f"highs refuses the value {shown(value)} for its option {name}")
