"""Showing a result by its problem's report, which a `Result` itself may not import."""

from dataclasses import dataclass
from typing import Any

from plantopt.instances.base import Instance
from plantopt.instances.fields import plain
from plantopt.problems import problem_of
from plantopt.problems.plans import solved_instance
from plantopt.run.result import Result


@dataclass(frozen=True)
class ResultView:
    """The tables and the notebook display of the results for one instance."""

    instance: Instance[Any]

    def tables(self, result: Result) -> dict[str, list[dict[str, Any]]]:
        """The rows of each table of the plan."""
        instance, report = solved_instance(self.instance, result), problem_of(self.instance).report
        tables = [
            table
            for make in (report.decisions, report.totals, report.answers)
            for table in make(instance, result.solution)
        ]
        return {
            table.title: [dict(zip(table.header, plain(row), strict=True)) for row in table.rows]
            for table in tables
        }

    def html(self, result: Result) -> str:
        """The verdict, the notes and the summary's tables."""
        from plantopt.reports import notebook
        from plantopt.reports.findings import findings_on

        instance = solved_instance(self.instance, result)
        findings = findings_on(instance, problem_of(instance).report, result.solution)
        return notebook.html(findings.with_run(result), result)
