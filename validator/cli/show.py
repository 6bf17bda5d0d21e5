"""`validator show`."""

from typing import Annotated

import typer

from validator import api
from validator.cli import terminal
from validator.errors import InputError


def show(
    store: terminal.StoreArgument,
    json: Annotated[bool, typer.Option("--json", help="Print every figure as JSON.")] = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print every figure as CSV.")] = False,
) -> None:
    """Print a store's figures and verdicts."""
    if json and csv:
        raise InputError("--json and --csv each choose the format. Give only one.")
    results = api.open_results(store)
    if json or csv:
        print(results.to_json() if json else results.to_csv(), end="")
    else:
        terminal.print_table(results)
    if "unfinished" in results.missing.values():
        terminal.complain("The campaign is not finished: `validator status` says how far it is.")
    terminal.end_on_faults(results)
