"""The description of a problem and of its methods.

A part that is slow to import is given as a function that imports and returns it, which `on_use`
of `deferred.py` makes.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic

from plantopt.errors import InputError
from plantopt.instances.base import P, S
from plantopt.instances.features import refusal
from plantopt.instances.rules import RULES, RULES_WITHOUT_MODEL, lacks_model
from plantopt.instances.wording import listed
from plantopt.options import Parameter, parameters
from plantopt.reports.base import Report

if TYPE_CHECKING:
    from plantopt.formats.base import Format
    from plantopt.formats.plans.table import PlanBook
    from plantopt.formats.sheets.instance import SheetForm
    from plantopt.heuristics.encoding import Encoder
    from plantopt.models.base import ModelModule
    from plantopt.run.context import Algorithm, Run
    from plantopt.solvers.changed_solve import Sampler


@dataclass(frozen=True)
class Method(Generic[P]):
    """A method as users name it.

    Attributes:
        name: What `--method` takes.
        summary: One line for `plantopt methods`.
        algorithm: Imports the function, whose keyword-only arguments are the parameters.
        default_seconds: The time limit when neither limit is given.
        takes_solver: Whether a MILP solver other than HiGHS can serve it.
        takes_evaluations: Whether it keeps to a budget of evaluations.
        encoder: Imports the encoding that it works on, if it is a general metaheuristic.
        fallbacks: Tried in order where `algorithm` does not support an instance.
    """

    name: str
    summary: str
    algorithm: Callable[[], Algorithm[P]]
    default_seconds: float | None = None
    takes_solver: bool = False
    takes_evaluations: bool = False
    encoder: Callable[[], Encoder[P]] | None = None
    fallbacks: Sequence[Callable[[], Algorithm[P]]] = ()

    def parameters(self) -> dict[str, Parameter]:
        """The parameters, by name."""
        return parameters(self.algorithm())

    def algorithm_for(self, instance: P) -> Algorithm[P] | None:
        """The first algorithm that supports every feature of an instance, if there is one."""
        algorithms = (load() for load in (self.algorithm, *self.fallbacks))
        return next((each for each in algorithms if each.supports(instance)), None)


@dataclass(frozen=True)
class Plans(Generic[P, S]):
    """How a problem takes plans by name.

    Attributes:
        read: The keys of the solution in a plan's tables.
        repairs: Given keys with None for what is unknown, complete solutions near them. The first
            that is feasible becomes the start.
        today: The plan that keeps what stands today, which is the default baseline.
        uncosted: What the evaluator's cost of an infeasible solution leaves out, as phrases.
    """

    read: Callable[[P, PlanBook], dict[str, Any]]
    repairs: Callable[[P, Mapping[str, Any]], Iterator[S]]
    today: Callable[[P], S | None] = lambda _: None
    uncosted: Callable[[P, S], list[str]] = lambda _, __: []


@dataclass(frozen=True)
class Lasting:
    """The decisions that a plan keeps when its data turn out otherwise.

    Attributes:
        key: The solution's key that holds them.
        variable: The model's variable for them; None if they are the whole plan.
        as_variable: Given an instance and the key's value, the array of that variable's values.
            It raises `InputError` if the instance has no room for them.
        fixing: Given the key's value, keys of an instance that fix it, if there are such.
        shown: One of the decisions as a table shows it.
    """

    key: str
    variable: str | None = None
    as_variable: Callable[[Any, Any], Any] = lambda _, value: value
    fixing: Callable[[Any], dict[str, Any]] | None = None
    shown: Callable[[Any], str | float] = lambda entry: entry


@dataclass(frozen=True, kw_only=True)
class Problem(Generic[P, S]):
    """Every part of one problem.

    Attributes:
        instance_class: The data and the evaluator.
        generate: `generate(rng, *, ...)`, whose keyword-only arguments set the size.
        model: Imports the Pyomo model.
        methods: What `solve` can run.
        bound: What `bound` runs.
        sampler: Gives the solutions on which the models of a variant's rules are checked.
        formats: Imports the readers of its benchmark files.
        sheets: Imports its form in workbooks and CSV files; None if it has none.
        report: Its tables and pictures; by default there are none.
        plans: The reading and repairing of its plans; None if it has neither.
        complete: Decides what a user's plan may leave open, such as who serves whom.
        tidied: Gives a solution of the same cost that is better to carry out, or None. `solve` ends
            with it.
        lasting: What a what-if keeps of a plan; None if a plan holds only for its own data.
        front: A quick, exact method for trade-offs. It gives a solution for each breakdown that no
            other beats in every line, or None where it does not apply or has been stopped.
    """

    instance_class: type[P]
    generate: Callable[..., P]
    model: Callable[[], ModelModule[P, S]]
    methods: Sequence[Method[P]]
    bound: Method[P]
    sampler: Sampler
    formats: Callable[[], Sequence[Format[P]]] = tuple
    sheets: Callable[[], SheetForm[P]] | None = None
    report: Report[P, S] = field(default_factory=Report)
    plans: Plans[P, S] | None = None
    complete: Callable[[P, S], S] = lambda _, solution: solution
    tidied: Callable[[P, S], S | None] = lambda *_: None
    lasting: Lasting | None = None
    front: Callable[[Run[P]], Sequence[S] | None] = lambda _: None

    @property
    def name(self) -> str:
        """The value of the key `problem`."""
        return self.instance_class.problem

    def require_evaluations(self, method: Method[P]) -> None:
        """Refuse a budget of evaluations for a method that cannot keep to one."""
        if not method.takes_evaluations:
            able = [each.name for each in self.methods if each.takes_evaluations]
            raise InputError(
                f"the method {method.name!r} cannot keep to a budget of evaluations; "
                f"give it iterations or a time limit, or use {', '.join(able)}"
            )

    def algorithm(self, method: Method[P], instance: P) -> Algorithm[P]:
        """The function that a method runs on an instance.

        Raises:
            InputError: If the method does not support a feature of the instance. The message
                names the feature and the methods that do.
        """
        if algorithm := method.algorithm_for(instance):
            return algorithm
        unsupported = instance.features - method.algorithm().features
        able = [each.name for each in self.methods if each.algorithm_for(instance)]
        advice = f"use {', '.join(able)}" if able else "no method does"
        if unsupported == {RULES_WITHOUT_MODEL}:
            lacking = listed(repr(rule.name) for rule in instance.rules if lacks_model(rule))
            advice = f"give {lacking} a model, or {advice}"
        elif RULES in unsupported:
            unsupported -= {RULES_WITHOUT_MODEL}
        raise InputError(f"{refusal(f'the method {method.name!r}', unsupported)}; {advice}")
