"""A placement of facilities as tidy tables."""

from plantopt.instances.location.problem import Location, LocationSolution
from plantopt.reports.location.tables import summary
from plantopt.reports.table import Table


def decisions(location: Location, solution: LocationSolution) -> list[Table]:
    """A row for each facility, and one for each allocated customer."""
    return summary(location, solution)
