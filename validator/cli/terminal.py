"""What all commands share: their arguments, their printing and their exit statuses."""

import functools
import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from validator.errors import InputError, ValidatorError
from validator.report.text import printable

if TYPE_CHECKING:
    from validator.report.results import Results

NOT_COMPUTED, BAD_INPUT, NOT_PASSED, INTERRUPTED = 1, 2, 3, 130

CampaignArgument = Annotated[
    str, typer.Argument(metavar="CAMPAIGN", help="A campaign file, or topix or papers.")
]
StoreArgument = Annotated[Path, typer.Argument(metavar="STORE", help="A folder that run wrote.")]

_PIPED_WIDTH = 100
_MOST_FAULTS_SHOWN = 20


def say(*lines: str) -> None:
    """Print results. Users' text in them stays text."""
    for line in lines:
        print(printable(line))


def complain(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with a message and an exit status in the place of a traceback."""

    @functools.wraps(command)
    def run(*arguments: Any, **options: Any) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            command(*arguments, **options)
        except InputError as error:
            complain(*(line for fault in error.faults for line in fault.split("\n")))
            raise typer.Exit(BAD_INPUT) from None
        except BrokenPipeError:
            raise
        except (ValidatorError, OSError) as error:
            complain(*str(error).split("\n"))
            raise typer.Exit(NOT_COMPUTED) from None

    return run


def print_table(results: "Results") -> None:
    from rich.console import Console

    console = Console(soft_wrap=True, highlight=False)
    lines = results.table(console.width if console.is_terminal else _PIPED_WIDTH)
    if not console.is_terminal:
        print("\n".join(line.plain for line in lines))
        return
    with console:
        for line in lines:
            console.print(line)


def end_on_faults(results: "Results") -> None:
    """Exit with status 1 if the store is damaged, or something could not be computed."""
    failed = [
        f'"{row.label}" could not be computed on "{row.case}". {row.note}'
        for row in results.records
        if row.measure == "el" and results.missing.get((row.case, row.label)) == "failed"
    ]
    if faults := [*map(str, results.damage), *failed]:
        sys.stdout.flush()
        complain(*faults[:_MOST_FAULTS_SHOWN])
        raise typer.Exit(NOT_COMPUTED)
