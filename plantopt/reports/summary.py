"""What a result or a verdict says, in sentences and tables."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from plantopt.instances.base import Instance
from plantopt.instances.internal import name_lists
from plantopt.instances.wording import COST_LEAVES_OUT, counted, listed, rules_named
from plantopt.reports.money import Money
from plantopt.reports.table import Table
from plantopt.run.incumbent import TOLERANCE
from plantopt.run.result import Baseline, Result, relative_gap
from plantopt.run.verdict import Verdict

_NO_USEFUL_BOUND = "No useful bound was found"
_MOST_ALIKE = 5  # violations of one kind that are listed one by one
# By a baseline's source: how its cost is introduced, and what follows if it is infeasible.
_BASELINES = {
    "given": ("The baseline costs", ""),
    "initial_layout": (
        "Leaving the layout as it is would cost",
        ", so the layout may not be left as it is",
    ),
    "initial_machines": (
        "Leaving the machines where they are would cost",
        ", so the machines may not be left where they are",
    ),
}
_ENDINGS = {
    "time_limit": "stopped by the time limit",
    "iterations": "stopped by the iteration limit",
    "evaluations": "stopped by the budget",
    "interrupt": "interrupted",
    "callback": "stopped on request",
}


def percent(share: float) -> str:
    """A gap as a percentage that is never rounded down to nothing."""
    return f"{share:.2%}" if share >= 1e-4 or share == 0 else "less than 0.01%"


def _at_most(share: float) -> str:
    """A gap as a percentage that is rounded up."""
    return f"{math.ceil(share * 1e4) / 1e4:.2%}"


def heading(instance: Instance[Any]) -> str:
    """The instance's name, problem and size."""
    named = f"{instance.name}: " if instance.name else ""
    return named + size_of(instance)


def size_of(instance: Instance[Any]) -> str:
    """The instance's problem and size, and any rules."""
    rules = rules_named([rule.name for rule in instance.rules])
    return f"{instance.problem}, {instance.describe()}" + (f", with {rules}" if rules else "")


def is_useful(bound: float | None, cost: float | None) -> bool:
    """Whether a bound says more than that costs are not negative: its gap is below 100.00%."""
    return bound is not None and (bound < 0 or bound > 5e-5 * (cost or 0) or cost == 0)


def as_read(verdict: str, warnings: Sequence[str]) -> str:
    """A verdict such as "Optimal: ...", which beside warnings holds only for the data as read."""
    return verdict.replace(": ", " for the data as read: ", 1) if warnings else verdict


def warning_lines(warnings: Iterable[str]) -> list[str]:
    """The warnings, as they stand below a verdict."""
    return [f"Warning: {warning}" for warning in warnings]


def verdict_of(result: Result, money: Money) -> str:
    """The outcome in one or two plain sentences."""
    if result.status == "infeasible":
        return "Infeasible: it is proven that no solution exists."
    lower = ""
    if is_useful(result.bound, result.objective):
        lower = f"No solution costs less than {money.bound(result.bound or 0)}"
    if result.objective is None:
        unknown = "Unknown: no solution was found, but one may exist."
        return f"{unknown} {lower}." if lower else unknown
    cost = money(result.objective)
    if result.status == "optimal" and result.gap:
        return (
            f"Optimal: cost {cost}. "
            f"It is proven that no solution is more than {_at_most(result.gap)} cheaper."
        )
    if result.status == "optimal":
        return f"Optimal: cost {cost}. It is proven that no solution costs less."
    if result.gap is None:
        return f"Feasible: cost {cost}. There is no bound, so a cheaper solution may exist."
    if not lower:
        return f"Feasible: cost {cost}. {_NO_USEFUL_BOUND}, so a cheaper solution may exist."
    return f"Feasible: cost {cost}. {lower}, a gap of {percent(result.gap)}."


def saving_sentences(baseline: Baseline | None, cost: float | None, money: Money) -> list[str]:
    """How a solution of this cost compares with a baseline."""
    if baseline is None or cost is None:
        return []
    if baseline.violations and baseline.violations[-1].startswith(COST_LEAVES_OUT):
        *broken, omission = baseline.violations
        return [
            f"The baseline is infeasible: {listed(broken, most=3)}.",
            f"It cannot be compared with this plan, since {omission}.",
        ]
    saving, difference = baseline.objective - cost, replace(money, complement=None)
    if abs(saving) <= TOLERANCE * abs(baseline.objective):
        outcome = "costs the same"
    elif saving < 0:
        outcome = f"costs {difference(-saving)} more"
    elif baseline.feasible and baseline.objective > 0:
        outcome = f"saves {difference(saving)} ({percent(saving / baseline.objective)})"
    else:
        outcome = f"costs {difference(saving)} less"
    its_cost, (subject, consequence) = money(baseline.objective), _BASELINES[baseline.source]
    if baseline.feasible:
        return [f"{subject} {its_cost}: this plan {outcome}."]
    return [
        f"The baseline is infeasible{consequence}: {listed(baseline.violations, most=3)}.",
        f"With those rules ignored it would cost {its_cost}, and this plan {outcome}.",
    ]


def bound_of(result: Result, money: Money) -> str:
    """The outcome of `bound`."""
    if result.bound is None:
        return verdict_of(result, money) if result.status == "infeasible" else "No bound was found."
    if not is_useful(result.bound, result.objective):
        return f"{_NO_USEFUL_BOUND}."
    if result.gap == 0:
        return f"Bound: no solution costs less than {money(result.bound)}. This is the optimum."
    sentence = f"Bound: no solution costs less than {money.bound(result.bound)}."
    if result.objective is None or result.gap is None:
        return sentence
    return (
        f"{sentence} One of cost {money(result.objective)} exists, a gap of {percent(result.gap)}."
    )


def circumstances(result: Result) -> str:
    """The method, the time and how the run ended."""
    parts = [f"Method {result.method}", f"{result.seconds:.2f} s", f"seed {result.seed}"]
    parts.append(counted(result.workers, "worker"))
    if isinstance(used := result.details.get("evaluations"), int):
        parts.append(counted(used, "evaluation"))
    if result.stopped_by in _ENDINGS:
        parts.append(_ENDINGS[result.stopped_by])
    if "warm_start" in result.details:
        parts.append(f"warm start {result.details['warm_start']}")
    return ", ".join(parts) + "."


def condensed(violations: Iterable[str], instance: Instance[Any]) -> list[str]:
    """The violations, with one line for many that differ only in their names and numbers."""
    names = " ".join(name for each in name_lists(instance).values() for name in each)
    varying = {*_words(names), "and", "more"}  # these two end a list of names
    kinds: dict[tuple[str, ...], list[str]] = {}
    for violation in violations:
        kind = tuple(word for word in _words(violation) if word not in varying)
        kinds.setdefault(kind, []).append(violation)
    lines = []
    for alike in kinds.values():
        is_many = len(alike) > _MOST_ALIKE
        lines += [f"{alike[0]} (and {len(alike) - 1:,} more like it)"] if is_many else alike
    return lines


def _words(sentence: str) -> list[str]:
    return re.findall(r"[^\W\d]+", sentence)


def check_sentences(verdict: Verdict, money: Money) -> list[str]:
    """What `check` found, and any warnings, but not the violations themselves."""
    first, *others = _check_outcome(verdict, money)
    return [as_read(first, verdict.warnings), *others, *warning_lines(verdict.warnings)]


def _check_outcome(verdict: Verdict, money: Money) -> list[str]:
    if verdict.objective is None:
        return [f"Infeasible: {counted(len(verdict.violations), 'violation')}."]
    sentences = [f"Feasible: cost {money(verdict.objective)}."]
    if verdict.gap == 0:
        sentences.append("It is proven optimal.")
    elif verdict.optimum is not None and verdict.gap is not None:
        left_open = relative_gap(verdict.optimum, verdict.bound)
        within = f" to within {_at_most(left_open)}" if left_open else ""
        sentences.append(
            f"The optimum is {money(verdict.optimum)}{within}, a gap of {percent(verdict.gap)}."
        )
    elif verdict.bound is not None and verdict.gap is not None:
        lower, gap = money.bound(verdict.bound), percent(verdict.gap)
        if is_useful(verdict.bound, verdict.objective):
            sentences.append(f"No solution costs less than {lower}, a gap of at most {gap}.")
        else:
            sentences.append(f"{_NO_USEFUL_BOUND}.")
        if verdict.best_found is not None and verdict.best_found < verdict.objective:
            sentences.append(f"A solution of cost {money(verdict.best_found)} exists.")
    return sentences


def breakdown_table(breakdown: Mapping[str, float]) -> Table:
    """The cost line by line, and its total."""
    lines = [(name.replace("_", " ").capitalize(), cost) for name, cost in breakdown.items()]
    return Table("Cost", ("Item", "Cost"), [*lines, ("Total", sum(breakdown.values()))])
