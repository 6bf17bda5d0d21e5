"""`validator init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from validator import api
from validator.cli import terminal


def init(
    portfolio: Annotated[
        str | None,
        typer.Argument(metavar="PORTFOLIO", help="Your book; without one, a built-in example."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The new file; by default named after the book."),
    ] = None,
) -> None:
    """Write a commented campaign to start from."""
    written, remarks = api.init(portfolio, output)
    terminal.complain(*remarks)
    name = shlex.quote(str(written))
    terminal.say(f"Wrote {written}. Next: validator check {name}, then validator run {name}")
