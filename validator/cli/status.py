"""`validator status`."""

import typer

from validator import api
from validator.cli import terminal


def status(store: terminal.StoreArgument) -> None:
    """Say what is done, what remains and about how long it will take."""
    from validator.report.progress import status_lines

    found = api.status(store)
    terminal.say(*status_lines(found))
    if found.finished and (damage := api.verify(store)):
        terminal.complain(str(damage[0]))
        raise typer.Exit(terminal.NOT_COMPUTED)
    if any(run.state in ("damaged", "failed") for run in found.runs):
        raise typer.Exit(terminal.NOT_COMPUTED)
