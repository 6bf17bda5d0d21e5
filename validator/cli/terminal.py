"""What all commands share: their arguments, their printing and their exit statuses."""

import contextlib
import ctypes
import functools
import io
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from validator.errors import InputError, ValidatorError
from validator.wording import printable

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


@contextlib.contextmanager
def output_diverted() -> Iterator[None]:
    """While a user's code may run, what it prints goes to standard error, and not among results.

    The descriptor is diverted too, for compiled libraries and the programs that the code starts.
    """
    with contextlib.ExitStack() as stack:
        _flush_output()
        with contextlib.suppress(OSError):  # either stream may be closed
            kept = os.dup(1)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 1)
            os.dup2(2, 1)
        stack.callback(_flush_output)
        stack.enter_context(contextlib.redirect_stdout(sys.stderr))
        yield


def _flush_output() -> None:
    """Python's buffer and the C library's, which would otherwise come out at exit."""
    if sys.__stdout__:
        with contextlib.suppress(OSError):
            sys.__stdout__.flush()
    ctypes.CDLL(None).fflush(None)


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
