"""Designed experiments on parameters: which settings to try, and what their runs show."""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from plantopt.errors import InputError, located, shown, unknown
from plantopt.instances import fields
from plantopt.instances.fields import Floats, Ints
from plantopt.options import Parameter
from plantopt.studies.analysis.measures import Grid, Row
from plantopt.studies.running.tasks import Trial
from plantopt.user_code.specs import MethodSpec
from plantopt.user_code.values import json_form, value_text

# --------------------------------------------------------------------------------------------------
# The parameters that a study varies, and their levels.


@dataclass(frozen=True)
class Factor:
    """A parameter with two or more levels. Numbers are in ascending order."""

    name: str
    levels: tuple[Any, ...]

    @property
    def is_numeric(self) -> bool:
        """Whether the levels are numbers, so that values between them can be tried."""
        return all(type(level) in (int, float) for level in self.levels)

    @property
    def is_whole(self) -> bool:
        """Whether the parameter takes only whole numbers."""
        return all(type(level) is int for level in self.levels)


def factors_of(spec: MethodSpec, problem: str, levels: Any) -> list[Factor]:
    """The user's levels, or else the declared ones of the parameters that are not held fixed."""
    known = None if spec.code else spec.known_parameters(problem)
    if levels is None:
        levels = {
            name: parameter.option.levels
            for name, parameter in (known or {}).items()
            if parameter.option.levels and name not in spec.parameters
        }
    if not isinstance(levels, Mapping):
        raise InputError(f"levels is {shown(levels)} but must map parameters to lists of values")
    if not levels:
        raise InputError(
            f"{spec.label} has no levels to try; give some, as in --levels NAME=1,2,3 or "
            "levels={'NAME': [1, 2, 3]}"
        )
    with located(spec.label):
        return [_factor(str(name), values, known) for name, values in levels.items()]


def _factor(name: str, values: Any, known: Mapping[str, Parameter] | None) -> Factor:
    if known is not None and name not in known:
        raise unknown("parameter", name, known)
    levels = json_form(list(values)) if fields.is_list(values) else [values]
    if known is not None:
        levels = [known[name].convert(level) for level in levels]
    if len(levels) < 2 or len(set(map(value_text, levels))) < len(levels):
        raise InputError(f"{name} needs two or more different levels, not {shown(values)}")
    factor = Factor(name, tuple(levels))
    return Factor(name, tuple(sorted(levels))) if factor.is_numeric else factor


# --------------------------------------------------------------------------------------------------
# Taguchi's orthogonal arrays and the full factorial, as tables of level numbers.
#
# The arrays have strength 2: any two columns hold each pair of levels equally often. They come from
# the Rao-Hamming construction. A row is a vector over a finite field, and a column is a linear form
# on it, of which none is a multiple of another.
#
# Source: Hedayat, Sloane and Stufken (1999), Orthogonal Arrays: Theory and Applications.

MOST_SETTINGS = 5000

# For each array, the size of its field and the coefficients of each column's linear form. The
# order keeps the first columns as free of each other's interactions as they can be.
_FORMS = {
    "L9": (3, "10 01 11 21"),
    "L16": (4, "10 01 11 21 31"),
    "L27": (3, "100 010 001 111 120 102 012 110 101 011 112 121 122"),
}
_TIMES_IN_GF4 = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])
DESIGNS = ("auto", *_FORMS, "factorial")


def orthogonal_array(name: str) -> Ints:
    """L9 has 4 columns of 3 levels, L16 has 5 of 4, and L27 has 13 of 3."""
    levels, words = _FORMS[name]
    forms = np.array([[int(digit) for digit in word] for word in words.split()])
    rows = np.array(list(itertools.product(range(levels), repeat=forms.shape[1])))
    if levels == 4:
        return np.bitwise_xor.reduce(_TIMES_IN_GF4[rows[:, None], forms], axis=2)
    return rows @ forms.T % levels


def plan(design: str, sizes: Sequence[int]) -> tuple[str, Ints]:
    """The design's name and its rows, for factors with so many levels each.

    A factor with fewer levels than its column repeats the first ones. `auto` takes the smallest
    design that holds the factors and has no more levels than it must.
    """
    if design not in DESIGNS:
        raise unknown("design", design, DESIGNS)
    count = math.prod(sizes)
    if design == "auto":
        arrays = ["L16"] if max(sizes) > 3 else ["L9", "L27"]
        fitting = [name for name in arrays if _holds(name, sizes) and int(name[1:]) < count]
        design = fitting[0] if fitting else "factorial"
    if design == "factorial":
        if count > MOST_SETTINGS:
            raise InputError(
                f"a full factorial has {count:,} settings, more than the limit of "
                f"{MOST_SETTINGS:,}; use fewer parameters or levels"
            )
        return design, np.array(list(itertools.product(*map(range, sizes))))
    if not _holds(design, sizes):
        levels, words = _FORMS[design]
        raise InputError(
            f"{design} holds {len(words.split())} parameters of up to {levels} levels, "
            f"not {len(sizes)} of up to {max(sizes)}"
        )
    return design, orthogonal_array(design)[:, : len(sizes)] % np.array(sizes)


def _holds(name: str, sizes: Sequence[int]) -> bool:
    levels, words = _FORMS[name]
    return len(sizes) <= len(words.split()) and max(sizes) <= levels


# --------------------------------------------------------------------------------------------------
# The analysis of a Taguchi design: deviations, signal-to-noise ratios and main effects.
#
# A setting's smaller-is-better ratio is -10 log10(mean(y²)), with y = 1 + deviation / 100. The main
# effect of a level is the mean over the settings that have it.
#
# Source: Phadke (1989), Quality Engineering Using Robust Design.


def scores_of(grid: Grid, trials: Iterable[Trial]) -> Floats:
    """Seeds × instances: the deviations of one setting's runs, on the scales of `grid`.

    A failed run counts as twice the worst deviation on its instance, and as 1% at least. An
    instance that no run of `grid` solved is left out.
    """
    by_seed: dict[int, list[float]] = {}
    for trial in trials:
        if scale := grid.scales.get(trial.instance):
            cost = trial.result.objective
            if cost is None:
                score = max(1.0, 2 * grid.deviation(trial.instance, scale.worst))
            else:
                score = grid.deviation(trial.instance, cost)
            by_seed.setdefault(trial.result.seed, []).append(score)
    return np.array(list(by_seed.values()))


def signal_to_noise(deviations: Floats) -> float:
    """Taguchi's smaller-is-better ratio in decibels, of the cost as a multiple of the best."""
    return 0.0 - 10 * math.log10(float(np.mean((1 + deviations / 100) ** 2)))


def main_effects(
    factors: Sequence[Factor], rows: Ints, deviations: Floats, ratios: Floats
) -> list[Row]:
    """For each level of each factor, the means over the settings that have it."""
    effects = []
    for column, factor in enumerate(factors):
        having = [rows[:, column] == index for index in range(len(factor.levels))]
        means = [float(ratios[chosen].mean()) for chosen in having]
        effects += [
            {
                "parameter": factor.name,
                "level": level,
                "deviation": float(deviations[having[index]].mean()),
                "signal_to_noise": means[index],
                "is_best": index == np.argmax(means),
            }
            for index, level in enumerate(factor.levels)
        ]
    return effects


# --------------------------------------------------------------------------------------------------
# A second-order response surface of the deviation over the parameters, and its minimum.
#
#     deviation = b0 + sum of b_i x_i + sum of b_ii x_i² + sum of b_ij x_i x_j
#
# is fitted by least squares. A numeric parameter is coded from -1 at its lowest level to 1 at its
# highest. Any other has an indicator for each level but the first, in the linear part only.
#
# Source: Box and Wilson (1951), On the experimental attainment of optimum conditions. Journal of
# the Royal Statistical Society B 13.

Setting = dict[str, Any]


class Regressor(NamedTuple):
    """A numeric factor's coded value or, given `level`, the indicator of that level."""

    factor: Factor
    level: int | None = None


Term = tuple[Regressor, ...]  # their product; the constant is the empty one

_GRID_POINTS = 21


class Regression:
    """The fit to `responses`, which has a row for each setting and a column for each seed.

    The linear terms, the squares and the products enter in that order, each as a group, and only if
    the design matrix keeps full rank.
    """

    def __init__(
        self, factors: Sequence[Factor], settings: Sequence[Setting], responses: Floats
    ) -> None:
        self._factors, self._settings = factors, settings
        self._terms: list[Term] = [()]
        for group in _groups(factors):
            matrix = _matrix([*self._terms, *group], settings)
            if np.linalg.matrix_rank(matrix) == matrix.shape[1]:
                self._terms += group
        self._design = np.repeat(_matrix(self._terms, settings), responses.shape[1], axis=0)
        observed = responses.ravel()
        self._coefficients = np.linalg.lstsq(self._design, observed)[0]
        self._residual = float(((observed - self._design @ self._coefficients) ** 2).sum())
        total = float(((observed - observed.mean()) ** 2).sum())
        self.r_squared = max(0.0, 1 - self._residual / total) if total > 1e-20 else None

    def predict(self, settings: Sequence[Setting]) -> Floats:
        """The fitted deviation of each setting."""
        return _matrix(self._terms, settings) @ self._coefficients

    def rows(self) -> list[Row]:
        """Each term's coefficient, with its standard error and p where the runs allow them."""
        from scipy import stats

        freedom = len(self._design) - len(self._terms)
        variance_factors = np.diag(np.linalg.inv(self._design.T @ self._design))
        errors = np.sqrt(variance_factors * self._residual / max(freedom, 1))
        rows = []
        for term, value, error in zip(self._terms, self._coefficients, errors, strict=True):
            is_known = freedom > 0 and error > 1e-10
            rows.append(
                {
                    "term": _name(term),
                    "coefficient": round(float(value), 10) + 0.0,
                    "standard_error": float(error) if is_known else None,
                    "p": float(2 * stats.t.sf(abs(value) / error, freedom)) if is_known else None,
                }
            )
        return rows

    def minimum(self) -> Setting:
        """The fit's minimum, by coordinate descent on a grid from the ten best settings."""
        starts = np.argsort(self.predict(self._settings), kind="stable")[:10]
        ends = [self._descend(self._settings[index]) for index in starts]
        return ends[int(np.argmin(self.predict(ends).round(10)))]

    def _descend(self, setting: Setting) -> Setting:
        while True:
            near = [{**setting, each.name: v} for each in self._factors for v in _values(each)]
            fitted = self.predict([setting, *near])
            if fitted.min() > fitted[0] - 1e-10:
                return setting
            setting = near[int(fitted.argmin()) - 1]


def _groups(factors: Sequence[Factor]) -> list[list[Term]]:
    numeric = [Regressor(factor) for factor in factors if factor.is_numeric]
    linear: list[Term] = [(part,) for part in numeric]
    for factor in factors:
        if not factor.is_numeric:
            linear += [(Regressor(factor, index),) for index in range(1, len(factor.levels))]
    squares: list[Term] = [(part, part) for part in numeric if len(part.factor.levels) > 2]
    return [linear, squares, list(itertools.combinations(numeric, 2))]


def _matrix(terms: Sequence[Term], settings: Sequence[Setting]) -> Floats:
    matrix = np.ones((len(settings), len(terms)))
    for column, term in enumerate(terms):
        for factor, level in term:
            values = [setting[factor.name] for setting in settings]
            if level is None:
                low, high = factor.levels[0], factor.levels[-1]
                matrix[:, column] *= 2 * (np.array(values, float) - low) / (high - low) - 1
            else:
                matrix[:, column] *= [value == factor.levels[level] for value in values]
    return matrix


def _values(factor: Factor) -> list[Any]:
    """The levels, and for a number also evenly spaced values between them."""
    if not factor.is_numeric:
        return list(factor.levels)
    low, high = factor.levels[0], factor.levels[-1]
    between = np.linspace(low, high, _GRID_POINTS)[1:-1]
    return [*factor.levels, *(round(x) if factor.is_whole else float(f"{x:.10g}") for x in between)]


def _name(term: Term) -> str:
    parts = [
        factor.name if level is None else f"{factor.name}={value_text(factor.levels[level])}"
        for factor, level in term
    ]
    return " × ".join(parts) or "constant"
