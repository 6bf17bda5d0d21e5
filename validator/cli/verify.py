"""`validator verify`."""

from typing import Annotated

import typer

from validator import api
from validator.cli import terminal
from validator.report.text import counted

_FINDINGS = {
    "same": "the same to the bit",
    "close": "the same to rounding, as on another machine",
    "different": "DIFFERENT",
    "skipped": "skipped",
}


def verify(
    store: terminal.StoreArgument,
    recompute: Annotated[
        bool,
        typer.Option("--recompute", help="Also rerun a sample of chunks from the stored inputs."),
    ] = False,
) -> None:
    """Check every file of a store against its checksum."""
    if damage := api.verify(store):
        terminal.say(*(f"{item.path} {item.fault}." for item in damage))
        terminal.say(
            f"{store} is damaged in {counted(len(damage), 'file')}. "
            "Run the campaign again on it to mend it."
        )
        raise typer.Exit(terminal.NOT_COMPUTED)
    unfinished = "" if api.status(store).finished else " Its campaign is not finished."
    terminal.say(f"{store} is intact: every file matches its checksum.{unfinished}")
    if recompute:
        findings = []
        for item in api.recompute(store):
            terminal.say(f"  {item.case}: {item.label}: {_FINDINGS[item.finding]} ({item.detail})")
            findings.append(item.finding)
        tried, differing = len(findings) - findings.count("skipped"), findings.count("different")
        terminal.say(f"Recomputed from {counted(tried, 'run')}: {differing or 'none'} differed.")
        if differing:
            raise typer.Exit(terminal.NOT_COMPUTED)
