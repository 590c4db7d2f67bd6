"""The command `explain`."""

from plantopt.cli import shared


def explain(
    file: shared.InstanceFile, read: shared.ReadOptions = None, as_json: shared.AsJson = False
) -> None:
    """Show how a file was understood, column by column. Nothing is solved."""
    from rich.console import Console

    from plantopt.instances.internal import reading_of
    from plantopt.instances.notes import collected, is_warning
    from plantopt.problems import problem_of
    from plantopt.reports import explanation, summary, terminal

    with collected():  # the notes are part of the explanation
        instance = shared.read_instance(file, read)
    reading = reading_of(instance)
    sentences = [*reading.examples, *problem_of(instance).report.example(instance)]
    if as_json:
        shared.print_json(
            {
                "problem": instance.problem,
                "size": instance.describe(),
                "columns": [column._asdict() for column in reading.columns],
                "example": sentences,
                "notes": instance.notes,
                "warnings": instance.warnings,
            }
        )
        return
    console = Console()
    terminal.print_sentence(console, summary.heading(instance), "bold")
    terminal.print_tables(console, explanation.tables(instance))
    notes = [f"Note: {note}" for note in instance.notes if not is_warning(note)]
    for lines in filter(None, (sentences, notes, summary.warning_lines(instance.warnings))):
        console.print()
        for line in lines:
            terminal.print_sentence(console, line)
