"""The tables and the main-effect plots of a parameter study."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from plantopt.studies.analysis.measures import Row
from plantopt.studies.output.sheets import Sheet
from plantopt.user_code.values import described, value_text

if TYPE_CHECKING:
    from plantopt.studies.output.page import Plot

NAMES = ("confirmation", "effects", "regression", "settings")


def confirmation(rows: Sequence[Row], measure: str) -> Sheet:
    """The candidates on fresh seeds."""
    caption = (
        f"The mean deviation ({measure} %) on seeds that the design did not use, beside the "
        "regression's prediction. The first is chosen; a lead of under two standard errors may "
        "be luck."
    )
    columns = "candidate parameters deviation standard_error predicted failed seconds evaluations"
    return _with_text(Sheet("confirmation", "Confirming runs", columns, rows, caption))


def effects(rows: Sequence[Row], measure: str) -> Sheet:
    """The means at each level."""
    caption = f"Means over the settings with each level, of {measure} % and of the S/N ratio."
    shown = [
        {**row, "level": value_text(row["level"]), "choice": "best" if row["is_best"] else ""}
        for row in rows
    ]
    columns = "parameter level deviation signal_to_noise choice"
    return Sheet("effects", "Levels", columns, shown, caption)


def regression(rows: Sequence[Row], measure: str, r_squared: float | None) -> Sheet:
    """The fit."""
    caption = f"A fit of {measure} %, with numbers coded from -1 at their lowest level to 1."
    if r_squared is not None:
        caption += f" It explains {r_squared:.0%} of the variance among settings and seeds."
    return Sheet("regression", "Regression", "term coefficient standard_error p", rows, caption)


def settings(rows: Sequence[Row], measure: str) -> Sheet:
    """Each row of the design."""
    caption = f"The mean and the standard deviation of {measure} % over instances and seeds."
    columns = "setting parameters deviation std signal_to_noise failed seconds evaluations"
    return _with_text(Sheet("settings", "Settings tried", columns, rows, caption))


def effect_plots(rows: Sequence[Row], measure: str) -> list["Plot"]:
    """The main effects on the signal-to-noise ratio, and on the deviation."""
    from plantopt.reports.html import plot_style

    with plot_style():
        return [
            _effects(rows, "signal_to_noise", "S/N dB", "signal-to-noise", "Higher"),
            _effects(rows, "deviation", f"{measure} %", measure, "Lower"),
        ]


def _effects(rows: Sequence[Row], key: str, unit: str, name: str, better: str) -> "Plot":
    from plantopt.studies.output import page, plots

    parameters = list(dict.fromkeys(row["parameter"] for row in rows))
    figure, all_axes = page.panels(len(parameters), 6, 2.2)
    for index, (axes, parameter) in enumerate(zip(all_axes, parameters, strict=True)):
        own = [row for row in rows if row["parameter"] == parameter]
        axes.plot([row[key] for row in own], marker="o")
        best = next(place for place, row in enumerate(own) if row["is_best"])
        axes.plot(best, own[best][key], "o", color="C1", markersize=12, fillstyle="none")
        axes.set_xticks(range(len(own)), [plots.short(value_text(r["level"]), 12) for r in own])
        axes.set(xlabel=plots.short(parameter, 24), xlim=(-0.4, len(own) - 0.6))
        axes.margins(y=0.1)
        axes.grid(axis="y", alpha=0.3)
        axes.sharey(all_axes[0])
        axes.tick_params(labelleft=index % 6 == 0)
        axes.set_ylabel("" if index % 6 else unit)
    all_axes[0].autoscale(axis="y")
    caption = f"{better} is better. A ring marks the level with the best signal-to-noise ratio."
    return page.finished(figure, f"Main effects on {name}", caption)


def _with_text(sheet: Sheet) -> Sheet:
    rows = [{**row, "parameters": described(row["parameters"])} for row in sheet.rows]
    hidden = [key for key in ("failed", "evaluations") if not any(row[key] for row in rows)]
    return replace(sheet, rows=rows, hidden=hidden)
