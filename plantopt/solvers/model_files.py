"""Models and starts in the files that solvers read, and values from the files that they write."""

import contextlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np

from plantopt.errors import InputError, shown
from plantopt.instances.fields import Floats
from plantopt.solvers.highs import model_arguments
from plantopt.solvers.matrix import Matrix

LP_CONSTANT = "ONE_VAR_CONSTANT"
SCIP_PRODUCTS = "quadobjvar"  # the variable to which SCIP gives the products in a file's objective
_LONGEST_NAME = 60  # GAMS allows 63
_LAST_WORDS = {".mps": b"ENDATA", ".lp": b"end"}
_CBC_HEADING = r"\w.* - objective value"
_OPENS_ONLY_ASCII = os.name == "nt"  # there HiGHS reads a path in the local code page


def safe_names(components: Iterable[Any]) -> list[str]:
    """Distinct names of letters, digits and underscores: x[0,1,2] becomes x_0_1_2."""
    names: dict[str, None] = {}
    for index, component in enumerate(components):
        name = "_".join(re.findall("[A-Za-z0-9]+", component.getname(fully_qualified=True)))
        # In the LP format these would begin a number or a section.
        if not name or re.match(r"\d|e[\de]|e$|inf|nan", name, re.I) or name.lower() in _KEYWORDS:
            name = f"v_{name}"
        while name in names or len(name) > _LONGEST_NAME:
            name = f"{name[: _LONGEST_NAME - 12]}_n{index}"
            index += 1
        names[name] = None
    return list(names)


_KEYWORDS = re.findall(
    r"\w+",
    "min max minimize maximize minimum maximum st subject such bound bounds bin binary binaries "
    "gen general generals integer integers semi semis sos free end obj rhs range ranges name",
)


def write_model(path: Path, matrix: Matrix, columns: Sequence[str], rows: Sequence[str]) -> None:
    """Write `.mps` or `.lp`, with the objective's constant.

    HiGHS does not check its writes. So it writes a draft, which is checked and then copied.

    Raises:
        InputError: If HiGHS refuses the model.
        OSError: If the file cannot be written whole.
    """
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.passModel(*model_arguments(matrix, 1.0)) == highspy.HighsStatus.kError:
        raise InputError("the model's numbers are too large for a solver; use smaller units")
    model = highs.getLp()
    model.model_name_, model.col_names_, model.row_names_ = "plantopt", list(columns), list(rows)
    highs.passModel(model)
    nonzeros = highs.getNumNz()
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, f"model{path.suffix}")
        with _name_for_highs(draft) as name:
            whole = (
                highs.writeModel(name) != highspy.HighsStatus.kError
                and _ends_with(draft, _LAST_WORDS[path.suffix])
                and highs.readModel(name) != highspy.HighsStatus.kError
                and highs.getNumNz() == nonzeros
            )
        if not whole:
            raise OSError(f"its draft in {draft.parents[1]} was cut short; is the disk full?")
        with draft.open("rb") as source, path.open("wb") as target:
            shutil.copyfileobj(source, target)


def write_plain_lp(path: Path, model: Any, parts: Sequence[Any], names: Sequence[str]) -> None:
    """Write `.lp` through Pyomo, with these names for its variables and constraints.

    In HiGHS's files, Gurobi takes the objective's constant for a variable, and CBC overlooks which
    variables are whole. Here the constant is the cost of `LP_CONSTANT`, which is fixed at 1.
    """
    import pyomo.environ  # noqa: F401  (registers the writer)

    labels = dict(zip(map(id, parts), names, strict=True))

    def label(component: Any) -> str:
        return labels.get(id(component)) or safe_names([component])[0]

    model.write(str(path), format="lp", io_options={"labeler": label})


@contextlib.contextmanager
def _name_for_highs(path: Path) -> Iterator[str]:
    """A name by which HiGHS can open a file whose folder may have any name."""
    if _OPENS_ONLY_ASCII and not str(path).isascii():
        with contextlib.chdir(path.parent):
            yield path.name
    else:
        yield str(path)


def _ends_with(path: Path, word: bytes) -> bool:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 100))
        return file.read().split()[-1:] == [word]


def _value_lines(names: Sequence[str], x: Floats) -> str:
    return "".join(f"{name} {value + 0.0:.17g}\n" for name, value in zip(names, x, strict=True))


def _highs_start(names: Sequence[str], x: Floats, cost: float) -> str:
    return (
        f"Model status\nUnknown\n\n# Primal solution values\nFeasible\nObjective {cost:.17g}\n"
        f"# Columns {len(names)}\n{_value_lines(names, x)}"
    )


def _scip_start(names: Sequence[str], x: Floats, cost: float) -> str:
    return f"objective value: {cost:.17g}\n{_value_lines(names, x)}"


def _gurobi_start(names: Sequence[str], x: Floats, cost: float) -> str:
    return f"# MIP start, objective value = {cost:.17g}\n{_value_lines(names, x)}"


def _cplex_start(names: Sequence[str], x: Floats, cost: float) -> str:
    variables = "".join(
        f'   <variable name="{name}" value="{value + 0.0:.17g}"/>\n'
        for name, value in zip(names, x, strict=True)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
        '<CPLEXSolutions version="1.2">\n <CPLEXSolution version="1.2">\n'
        f'  <header problemName="plantopt" solutionName="start" objectiveValue="{cost:.17g}"/>\n'
        f"  <variables>\n{variables}  </variables>\n </CPLEXSolution>\n</CPLEXSolutions>\n"
    )


def _cbc_start(names: Sequence[str], x: Floats, cost: float) -> str:
    numbered = [f"{number} {name}" for number, name in enumerate(names)]
    return f"Feasible - objective value {cost:.17g}\n{_value_lines(numbered, x)}"


class StartFormat(NamedTuple):
    """How a solver takes a warm start. `text` is given the names, the values and the cost."""

    file_name: str
    text: Callable[[Sequence[str], Floats, float], str]


STARTS = {
    "highs": StartFormat("start.sol", _highs_start),
    "scip": StartFormat("start.sol", _scip_start),
    "gurobi": StartFormat("start.mst", _gurobi_start),
    "cplex": StartFormat("start.mst", _cplex_start),
    "cbc": StartFormat("start.sol", _cbc_start),
}


# In lower case: the language's own words, then the symbols that Pyomo and `write_gams` declare.
_GAMS_RESERVED = re.findall(
    r"\w+",
    "abort acronym acronyms alias all and binary break card continue diag display do else elseif "
    "endfor endif endloop endwhile eps eq eqv equation equations execute execute_load "
    "execute_loaddc execute_loadhandle execute_loadpoint execute_unload execute_unloaddi "
    "execute_unloadidx file files for free function functions gdxload ge gt if imp inf integer le "
    "logic loop lt maximizing minimizing model models na ne negative no nonnegative not option "
    "options or ord parameter parameters positive procedure procedures prod put put_utilities "
    "put_utility putclear putclose putfmcl puthd putheader putpage puttitle puttl repeat sameas "
    "sand scalar scalars semicont semiint set sets singleton smax smin solve sor sos1 sos2 sum "
    "system table tables then undf until using variable variables while xor yes "
    "gams_model gams_objective modelstat solvestat objest objval numvar numequ numdvar numnz "
    "etsolve plantopt_solution",
)


def write_gams(path: Path, model: Any, columns: Sequence[Any], names: Sequence[str]) -> None:
    """Write `.gms` with the variables' values as levels. GAMS then writes `solution.sol`.

    GAMS ignores case, and has one set of names for its own words, variables and equations. A name
    that is taken gets a number in the model, but stays as it is in `solution.sol`.
    """
    import pyomo.environ  # noqa: F401  (registers the writer)

    taken = set(_GAMS_RESERVED)

    def unused(wanted: str) -> str:
        name, number = wanted, len(taken)
        while name.lower() in taken:
            name, number = f"{wanted[: _LONGEST_NAME - 12]}_n{number}", number + 1
        taken.add(name.lower())
        return name

    labels = {id(column): unused(name) for column, name in zip(columns, names, strict=True)}

    def label(component: Any) -> str:
        if id(component) not in labels:
            number = len(labels) - len(columns)
            labels[id(component)] = unused(f"c{number}_{safe_names([component])[0][:50]}")
        return labels[id(component)]

    kind = "miqcp" if getattr(model, "is_quadratic", False) else "mip"
    options = {"labeler": label, "warmstart": True, "mtype": kind}
    options["add_options"] = ["option optcr = 0, optca = 0;"]
    puts = "".join(
        f"put '{name} ' {label(column)}.l:0:10 /;\n"
        for column, name in zip(columns, names, strict=True)
    )
    model.write(str(path), format="gams", io_options=options)
    with path.open("a", encoding="utf-8") as file:
        file.write(f"\nfile plantopt_solution / 'solution.sol' /;\nput plantopt_solution;\n{puts}")


def read_values(content: str) -> dict[str, float]:
    """The variables' values in a solution or start file of HiGHS, SCIP, Gurobi, CPLEX or CBC."""
    pairs = _xml_pairs(content) if content.lstrip().startswith("<") else _line_pairs(content)
    values = {}
    for place, name, value in pairs:
        try:
            values[name] = float(value)
        except ValueError:
            values[name] = np.nan
        if not abs(values[name]) < 1e18:
            raise InputError(f"{place}: the value of {shown(name)} is {shown(value)}, not a number")
    if not values and "objective value" not in content:
        raise InputError("the file holds no values of variables")
    return values


def omits_zeros(content: str) -> bool:
    """Whether a file is in SCIP's or CBC's format, which leave out the variables that are 0."""
    return bool(re.search("^objective value", content, re.M) or re.match(_CBC_HEADING, content))


def _line_pairs(content: str) -> Iterable[tuple[str, str, str]]:
    lines = list(enumerate(map(str.strip, content.split("\n")), 1))
    if content.lstrip().startswith("Model status"):  # HiGHS: only its first list of columns
        marks = [at for at, line in lines if line.startswith("#")]
        first = next((at for at, line in lines if line.startswith("# Columns")), len(lines))
        lines = lines[first : min((at for at in marks if at > first), default=len(lines))]
    elif re.match(_CBC_HEADING, content):  # then a column's number comes before its name
        lines = [(number, re.sub(r"^[* ]*\d+ +", "", line)) for number, line in lines[1:]]
    for number, line in lines:
        if line and not line.startswith(("#", "solution status", "objective value", "no solution")):
            name, value, *_ = *line.split(), ""
            yield f"line {number}", name, value


def _xml_pairs(content: str) -> Iterable[tuple[str, str, str]]:
    from defusedxml import ElementTree

    try:
        variables = next(ElementTree.fromstring(content.strip()).iter("variables"), ())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not a CPLEX solution: {error}") from None
    for number, each in enumerate(variables, 1):
        yield f"variable {number}", each.get("name", ""), each.get("value", "")
