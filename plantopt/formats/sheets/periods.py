"""The order and the length of periods, as far as their names tell them."""

from plantopt.errors import shown
from plantopt.formats.sheets.conversion import Units
from plantopt.formats.sheets.dates import chronological, period_length
from plantopt.formats.sheets.names import Names
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import listed

_YEAR_ENDS = (4, 12, 52, 53)  # the numbers of the last quarter, month and week


def in_order_of_time(typed: Names) -> Names:
    """The periods of a chart, which has no list of them, from the names as they first appear."""
    names, place = typed.sorted(), typed.source
    if _runs_into_a_new_year(typed) and not names.are_consecutive():
        note(f"{place}: the periods are taken in the order {listed(typed.texts)}.")
        return typed
    _warn_if_sorted_across_years(typed, names)
    _warn_of_stray_names(typed)
    order = chronological(names.texts) if len(names) else []
    if order and order != sorted(order):
        names = names.arranged(order)
        note(f"{place}: the periods are put in the order {listed(names.texts)}.")
    elif order is None and len(names) > 1 and not names.are_consecutive():
        note(f"{place}: the periods are taken in the order {listed(names.texts)}.")
    return names


def check_listed_periods(typed: Names, taken: Names) -> None:
    """Warn if the order in which a list's periods are taken may not be that of time."""
    _warn_if_sorted_across_years(typed, taken)
    if chronological(taken.texts) not in (None, [*range(len(taken))]):
        warn(f"{taken.source}: the periods are not in the order of time, but are kept so.")


def check_length_of_periods(periods: Names, units: Units) -> None:
    """Warn if an amount is stated for a week, say, while the periods are named as quarters."""
    stated, named = units.main("period"), set(map(period_length, periods.texts))
    if stated and len(named) == 1 and (length := named.pop()) not in (None, stated.name):
        warn(
            f"{units.origin('period')}: is stated per {stated.name}, but is taken for a whole "
            f"period, and {shown(periods[0])} is a {length}. State it per {length}."
        )


def _warn_of_stray_names(typed: Names) -> None:
    """A column such as 'Change', after 2027 and 2028, may be no period."""
    dated = [at for at, text in enumerate(typed.texts) if text.isdigit() or period_length(text)]
    if len(dated) > 1 and (stray := typed.texts[dated[-1] + 1 :]):
        warn(
            f"{typed.source}: also taken as a period: {listed(map(shown, stray))}. If that is "
            "meant, list the periods on a sheet 'periods'; if not, a sheet 'Columns' can give it "
            "the meaning 'ignore'."
        )


def _runs_into_a_new_year(names: Names) -> bool:
    """Whether numbers such as 51, 52, 1, 2 rise but for one step, back from a year's end."""
    numbers = [each.number or 0 for each in names.labels]
    if not numbers or 0 in numbers or max(numbers) not in _YEAR_ENDS:
        return False
    start = numbers.index(min(numbers))
    return start > 0 and numbers[start:] + numbers[:start] == sorted(numbers)


def _warn_if_sorted_across_years(typed: Names, taken: Names) -> None:
    numbers = [each.number for each in taken.labels]
    has_gap = numbers[:1] == [1] and numbers[-1] in _YEAR_ENDS[1:] and not taken.are_consecutive()
    if has_gap or (_runs_into_a_new_year(typed) and typed.texts != taken.texts):
        warn(
            f"{taken.source}: the periods are taken in the order {listed(taken.texts)}. If they "
            "run into a new year, give their names the year too."
        )
