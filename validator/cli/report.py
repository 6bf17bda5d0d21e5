"""`validator report`."""

from pathlib import Path
from typing import Annotated

import typer

from validator import api
from validator.cli import terminal
from validator.report import PLOTTED_CASES


def report(
    store: terminal.StoreArgument,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Where to write; by default STORE.html, here."),
    ] = None,
    plots: Annotated[
        int, typer.Option(metavar="N", help="Draw charts for at most this many cases.")
    ] = PLOTTED_CASES,
) -> None:
    """Write the validation report: one HTML file that needs no network."""
    results = api.open_results(store)
    terminal.say(str(results.write_report(output, plots=plots)))
    if "unfinished" in results.missing.values():
        terminal.complain("The campaign is not finished; the report says what is missing.")
    terminal.end_on_faults(results)
