"""A what-if in words and tables: plans against cases, the cases' own results, and what differs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from plantopt.decisions.output import Outline, Plan, money_for_all
from plantopt.decisions.regret import Regrets
from plantopt.instances.axes import Each, Form, Index, NameLists, Subset
from plantopt.instances.internal import keys_of, optimal_gap_of
from plantopt.instances.labelled import form_for
from plantopt.instances.wording import counted, listed, with_noun
from plantopt.problems import problem_of
from plantopt.reports import summary
from plantopt.reports.money import Money
from plantopt.reports.table import Cell, Table
from plantopt.run.result import Result

if TYPE_CHECKING:
    from plantopt.decisions.scenarios import WhatIf

_UNPROVEN = "?"
_MOST_DIFFERENCES = 500


def outline_of(found: "WhatIf") -> Outline:
    """All that is shown of a what-if."""
    instances = found.instances
    regrets = Regrets(found.costs, found.bounds, optimal_gap_of(instances[0]))
    money = money_for_all(instances[0], [result.breakdown for result in found.results])
    lasting, own = problem_of(instances[0]).lasting, _own_results(found, money)
    tables, figures = [own], own
    if lasting and len(instances) > 1:
        tables = [_against_cases(found, regrets, money), own, _differences(found)]
        figures = _figures(found, regrets)
    notes = {
        case: [note for note in result.notes if note not in instance.notes]
        for case, result, instance in zip(found.cases, found.results, instances, strict=True)
    }
    solved = [at for at, result in enumerate(found.results) if result.solution is not None]
    cheapest = min(solved, key=lambda at: found.costs[at][at] or 0, default=None)
    findings = _on_regret(found, regrets, money) if len(tables) > 1 and solved else []
    if len(tables) > 1 and len(solved) == len(instances) and not tables[-1].rows:
        findings = ["All the cases have the same plan."]
    if cheapest is not None:
        cost = money(found.costs[cheapest][cheapest] or 0)
        findings.append(f"The case with the least cost is '{found.cases[cheapest]}', at {cost}.")
    names = {instance.name for instance in instances}
    name = names.pop() if len(names) == 1 else None
    sizes = set(map(summary.size_of, instances))
    size = sizes.pop() if len(sizes) == 1 else instances[0].problem
    return Outline(
        title=f"{name}: what if" if name else "What if",
        subject=f"{counted(len(instances), 'case')} of {size}",
        findings=findings,
        verdict=summary.as_read(_verdict(found), found.warnings),
        warnings=found.warnings,
        notes=[*found.notes, *of_cases(notes)],
        tables=[table for table in tables if table.rows],
        figures=figures,
        plans=[
            Plan(f"Plan for {case}", instance, result)
            for case, instance, result in zip(found.cases, instances, found.results, strict=True)
        ],
        favourite=(cheapest or 0) if found.least_regret is None else found.least_regret,
        circumstances=f"Method auto, seed {found.results[0].seed}"
        + (", interrupted." if found.interrupted else "."),
    )


def of_cases(sentences: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """The sentences of each case, once each. One that not all cases have begins with its cases."""
    whose: dict[str, list[str]] = {}
    for case, texts in sentences.items():
        for text in texts:
            whose.setdefault(text, []).append(case)
    return tuple(
        text if len(cases) == len(sentences) else f"{listed(cases)}: {text}"
        for text, cases in whose.items()
    )


def _verdict(found: "WhatIf") -> str:
    statuses = [result.status for result in found.results]
    if set(statuses) == {"optimal"}:
        return "Optimal: each case's own plan is proven to be the cheapest for it."
    phrases = {
        "optimal": "with a proven optimum",
        "feasible": "with a plan that is not proven optimal",
        "infeasible": "proven to have no solution",
        "unknown": "for which no solution was found",
    }
    parts = [
        f"{counted(statuses.count(status), 'case')} {phrase}"
        for status, phrase in phrases.items()
        if status in statuses
    ]
    is_proven = set(statuses) <= {"optimal", "infeasible"}
    return f"{'Proven' if is_proven else 'Not all proven'}: {listed(parts)}."


def _on_regret(found: "WhatIf", regrets: Regrets, money: Money) -> list[str]:
    if (best := found.least_regret) is None:
        return ["No case's plan was found to fit all the other cases."]
    worst = float(regrets.largest[best])
    sentence = f"The plan for '{found.cases[best]}' has the least regret: "
    if worst:
        under = found.cases[regrets.amounts[best].tolist().index(worst)]
        sentence += f"at worst, under '{under}', it costs {money(worst)} more than that case's own."
    else:
        sentence += "under no case does it cost more than that case's own plan."
    if not regrets.rivals:
        return [sentence]
    rivals = listed((f"'{found.cases[at]}'" for at in regrets.rivals), most=4)
    return [sentence, f"Its lead over {rivals} lies within the runs' gaps, and so is not proven."]


def _against_cases(found: "WhatIf", regrets: Regrets, money: Money) -> Table:
    """The costs with their regrets, as text."""

    def cell(plan: int, case: int) -> str:
        cost, regret = found.costs[plan][case], regrets.amounts[plan, case]
        if found.results[plan].solution is None:
            return "no plan" if plan == case else ""
        if cost is None:
            return "does not fit" if regrets.misfits[plan, case] else "not known"
        mark = "" if found.proven[plan][case] else _UNPROVEN
        return money.number(cost) + (f" (+{money.number(regret)}{mark})" if regret else "")

    rows = [
        [
            name,
            *(cell(plan, case) for case in range(len(found.cases))),
            money.number(largest) if math.isfinite(largest) else "",
        ]
        for plan, (name, largest) in enumerate(zip(found.cases, regrets.largest, strict=True))
    ]
    caption = (
        f"Each plan's cost{f' in {money.currency}' if money.currency else ''} under each case. "
        "In brackets is its regret: how much more that is than the case's own plan costs."
    )
    if any(f"{_UNPROVEN})" in text for row in rows for text in row[1:]):
        caption += f" One marked {_UNPROVEN} lies within the runs' gaps, and so is not proven."
    header = ["Plan for", *(f"Under {case}" for case in found.cases), "Largest regret"]
    return Table("Plans against cases", header, rows, caption)


def _figures(found: "WhatIf", regrets: Regrets) -> Table:
    """The same as numbers."""
    rows = []
    for plan, name in enumerate(found.cases):
        largest = float(regrets.largest[plan])
        cases = zip(found.cases, found.proven[plan], strict=True)
        unproven = ", ".join(case for case, is_proven in cases if not is_proven)
        unproven = unproven if found.results[plan].solution is not None else ""
        rows.append([name, *found.costs[plan], largest if largest < math.inf else None, unproven])
    under = (f"Under {case}" for case in found.cases)
    header = ["Plan for", *under, "Largest regret", "Not proven under"]
    return Table("Plans against cases", header, rows)


def _own_results(found: "WhatIf", money: Money) -> Table:
    first, rows = found.results[0], list[list[Cell]]()
    for case, result in zip(found.cases, found.results, strict=True):
        change, remark = None, ""
        if result is not first and result.objective is not None and first.objective is not None:
            change = result.objective - first.objective
            remark = "" if _is_proven_apart(first, result) else "not proven"
        gap = summary.percent(result.gap) if result.gap and result.status != "optimal" else ""
        rows.append([case, result.status, result.objective, gap, change, remark])
    unit = f" ({money.currency})" if money.currency else ""
    header = ["Case", "Status", f"Cost{unit}", "Gap", f"Against the first{unit}", "Remark"]
    used = [at for at in range(len(header)) if any(row[at] not in (None, "") for row in rows)]
    is_marked = any(row[-1] for row in rows)
    return Table(
        "Cases",
        [header[at] for at in used],
        [[row[at] for at in used] for row in rows],
        "A difference is not proven if it lies within the two runs' gaps." if is_marked else "",
        dict.fromkeys(range(len(used)), money.decimals),
    )


def _is_proven_apart(one: Result, other: Result) -> bool:
    """Whether both are optimal, or the dearer one's bound is above the other's cost."""
    cheaper, dearer = sorted([one, other], key=lambda result: result.objective or 0)
    is_above = dearer.bound is not None and dearer.bound > (cheaper.objective or 0)
    return is_above or one.status == other.status == "optimal"


def _differences(found: "WhatIf") -> Table:
    """A row for each lasting decision in which the plans differ."""
    lasting, plans = problem_of(found.instances[0]).lasting, {}
    assert lasting is not None
    for case, result, instance in zip(found.cases, found.results, found.instances, strict=True):
        if result.solution is not None:
            value = result.solution.to_dict()[lasting.key]
            form = form_for(keys_of(instance).solution[lasting.key], value)
            entries = _entries(form, value, result.names, ())
            plans[case] = {", ".join(place): lasting.shown(entry) for place, entry in entries}
    places = dict.fromkeys(place for plan in plans.values() for place in plan)
    rows = [[place, *(plan.get(place) for plan in plans.values())] for place in places]
    rows = [row for row in rows if len(set(row[1:])) > 1]
    agreed = len(places) - len(rows)
    caption = f"The plans agree in {counted(agreed, 'other decision')}." if agreed else ""
    if len(rows) > _MOST_DIFFERENCES:
        caption = f"These are the first {_MOST_DIFFERENCES} of {len(rows):,}."
    return Table("What differs", ["Decision", *plans], rows[:_MOST_DIFFERENCES], caption)


def _entries(
    form: Form, value: Any, lists: NameLists, place: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each single decision in a solution's key, with the names of its place."""
    match form:
        case Subset(key):
            yield from (((_named(key, lists[key][at]),), "open") for at in value)
        case Index(key):
            yield place, lists[key][value]
        case Each(str(key), entry):
            for name, each in zip(lists[key], value, strict=True):
                here = (*place, _named(key, name)) if len(value) > 1 or key != "periods" else place
                yield from _entries(entry, each, lists, here)
        case Each(None, Each() as entry):  # the cells, which have no names
            for number, each in enumerate(value, 1):
                yield from _entries(entry, each, lists, (*place, f"cell {number}"))
        case _ if not place:  # the values of a user's own problem
            yield from (((f"index {at}",), each) for at, each in enumerate(value))
        case _:
            yield place, value


def _named(key: str, name: str) -> str:
    """A name that is only a number gets the singular of its list's name."""
    return with_noun(f"{key[:-3]}y " if key.endswith("ies") else f"{key[:-1]} ", name)
