"""What the package offers to Python and to its own commands.

Each function imports what it needs, so that asking for help loads no numerical library.
"""

from __future__ import annotations

import os
import shutil
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from distributed import Client

    from validator.campaign.plan import Campaign
    from validator.campaign.recheck import Recheck
    from validator.campaign.submission import DriverJob
    from validator.methods.base import Method
    from validator.model.case import Case
    from validator.model.portfolio import Portfolio
    from validator.report.results import Results
    from validator.risk.estimate import Estimate
    from validator.store.groups import Damage
    from validator.store.status import Status

Place: TypeAlias = str | os.PathLike[str]


def run(
    campaign: Place | Mapping[str, Any],
    store: Place | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: Place | None = None,
    client: Client | None = None,
    progress: bool = True,
) -> Results:
    """Compute a campaign, or whatever of it the store still lacks, and judge its candidates.

    `campaign` is a file, a built-in name, or a dict with the keys of a file. The store is by
    default named after the file, as `book.zarr` for `book.toml`; a dict's lasts as long as the
    results. Work goes to `workers` threads here, unless a `scheduler` address, a `cluster`
    profile or a Dask `client` is given. A method that fails is listed in `Results.missing`.
    """
    from validator.campaign.clusters import connect
    from validator.campaign.execution import execute
    from validator.report.progress import Display

    loaded = load_campaign(campaign)
    temporary = store is None and isinstance(campaign, Mapping)
    if temporary:
        store = tempfile.mkdtemp(prefix="validator-", suffix=".zarr")
    path = _store_path(loaded, store)
    try:
        with Display(progress=progress) as display:
            for warning in loaded.warnings:
                display.tell(f"Warning: {warning}")
            connection = connect(workers, scheduler, cluster, client, display.tell)
            execute(loaded, path, connection, display.tell, display.watch)
        results = open_results(path)
    except BaseException:
        if temporary:
            shutil.rmtree(path, ignore_errors=True)
        raise
    if temporary:
        weakref.finalize(results, shutil.rmtree, path, ignore_errors=True)
    return results


def open_results(store: Place) -> Results:
    """Read a store, finished or not."""
    from validator.report.results import Results

    return Results(store)


def evaluate(
    case: Case | Portfolio | str,
    method: str | Callable[..., Any],
    levels: float | Sequence[float] = (0.99, 0.999),
    seed: int = 1,
    **settings: Any,
) -> Estimate:
    """One method on one case, in this thread and without a store.

    `case` may also be a one-factor portfolio, or `"catalog:NAME"`. The figures are, to the bit,
    those that the method gives as a campaign's benchmark.
    """
    from validator.campaign.single import evaluate_once

    return evaluate_once(case, method, levels, seed, settings)


def load_campaign(campaign: Place | Mapping[str, Any]) -> Campaign:
    """Read a campaign and its files, and compute nothing."""
    from validator.campaign import loading

    return loading.load_campaign(campaign)


def driver_job(
    campaign: Place, store: Place | None = None, *, cluster: Place, workers: int | None = None
) -> DriverJob:
    """Check a campaign, and write the batch job that would run it."""
    from validator.campaign.submission import DriverJob

    loaded = load_campaign(campaign)
    return DriverJob(loaded, _store_path(loaded, store), cluster, workers)


def check(campaign: Place | Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """How a campaign and its files were understood, as lines of text; and the warnings."""
    from validator.campaign.account import account

    loaded = load_campaign(campaign)
    return account(loaded), loaded.warnings


def init(portfolio: str | None = None, output: Path | None = None) -> tuple[Path, list[str]]:
    """Write a new campaign file for a book. Gives its name, and what was assumed or is amiss."""
    from validator.inputs.template import default_output, write_template

    output = output or default_output(portfolio)
    return output, write_template(portfolio, output).remarks


def status(store: Place) -> Status:
    from validator.store.reader import Store
    from validator.store.status import read_status

    return read_status(Store(Path(store)))


def verify(store: Place) -> list[Damage]:
    """Every file of the store that is missing or altered."""
    from validator.store.reader import Store

    return Store(Path(store)).damage()


def recompute(store: Place) -> Iterator[Recheck]:
    """Compute a sample of the store's work again, from the inputs that it keeps."""
    from validator.campaign.recheck import recheck
    from validator.store.reader import Store

    return recheck(Store(Path(store)))


def methods(*names: str) -> dict[str, type[Method]]:
    """The built-in methods of these names, or all."""
    from validator.methods.registry import NAMES, method_class

    return {name: method_class(name) for name in names or NAMES}


def _store_path(campaign: Campaign, store: Place | None) -> Path:
    return Path(f"{campaign.source.name}.zarr" if store is None else store).expanduser()
