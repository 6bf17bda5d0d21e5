"""`validator run`."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from validator import api
from validator.cli import terminal


def run(
    campaign: terminal.CampaignArgument,
    store: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results go; by default CAMPAIGN.zarr, here."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Cores to use, by default all; with --cluster, jobs."),
    ] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="PROFILE", help="Start workers on a batch cluster.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use a running Dask scheduler.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 3 unless every verdict is a pass.")
    ] = False,
) -> None:
    """Compute or resume a campaign, and judge its candidates."""
    with _stoppable(), terminal.output_diverted():
        results = api.run(campaign, store, workers=workers, scheduler=scheduler, cluster=cluster)
    terminal.complain(f"The results are in {results.path}.", "")
    terminal.print_table(results)
    terminal.end_on_faults(results)
    if strict and not results.passed:
        raise typer.Exit(terminal.NOT_PASSED)


@contextlib.contextmanager
def _stoppable() -> Iterator[None]:
    """Ctrl-C, or a batch system's SIGTERM, saves what is merged and then ends the process."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    except KeyboardInterrupt:
        terminal.complain("Interrupted. Finished work is kept: run the same command to resume.")
        sys.stderr.flush()
        os._exit(terminal.INTERRUPTED)  # an orderly exit would wait for the kernels now running
    finally:
        signal.signal(signal.SIGTERM, before)
