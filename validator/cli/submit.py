"""`validator submit`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from validator import api
from validator.cli import terminal


def submit(
    campaign: terminal.CampaignArgument,
    cluster: Annotated[str, typer.Option(metavar="PROFILE", help="The batch cluster's profile.")],
    store: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where results go; by default CAMPAIGN.zarr, here."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Worker jobs, in place of the profile's.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the job's script, and queue nothing.")
    ] = False,
) -> None:
    """Check a campaign, queue its run as a batch job, and print the job's id."""
    with terminal.output_diverted():
        job = api.driver_job(campaign, store, cluster=cluster, workers=workers)
    terminal.complain(*(f"Warning: {warning}" for warning in job.warnings))
    if dry_run:
        print(job.script, end="")
        return
    queued = job.submit()
    terminal.say(queued.id)
    terminal.complain(
        f"Job {queued.id} is queued, and will write its output to {queued.log}.",
        f"Once it starts, `validator status {shlex.quote(str(job.store))}` says how far it is.",
    )
