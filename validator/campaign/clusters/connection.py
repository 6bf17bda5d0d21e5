"""A Dask client under watch: a cluster that cannot work gives an error, never a hang."""

import time
from collections.abc import Callable
from typing import Any, Protocol

from distributed import Client, Future

from validator.campaign.clusters.identity import REMEDY, ClusterError, guarded, identity

Notify = Callable[[str], None]

_SECONDS_BETWEEN_CHECKS = 0.5
_SECONDS_FOR_AN_ANSWER = 60


class Supply(Protocol):
    """Where workers come from, when it is we who start them."""

    def replenish(self) -> None:
        """Start workers in place of lost ones."""

    def explain_absence(self) -> str:
        """What the user can do about workers that do not come."""


class Connection:
    """The workers of one run, which may go without any for `patience` seconds."""

    def __init__(self, client: Client, patience: float, supply: Supply | None = None) -> None:
        self.client = client
        self.threads = 0
        """How many tasks could run at once, as of the last `check`."""
        self._patience = patience
        self._supply = supply
        self._address = client.scheduler.address if client.scheduler else "a closed client"
        # A scheduler in this process is silent only while a task holds the GIL, which is no fault.
        self._timeout = None if client.cluster else _SECONDS_FOR_AN_ANSWER
        self._known: set[str] = set()
        self._last_check = -float("inf")
        self._last_staffed = time.monotonic()

    def submit(self, function: Callable[..., Any], *args: Any, **options: Any) -> "Future[Any]":
        """As `Client.submit`, but a worker with other code raises `ClusterError` instead.

        `check` alone would be too late for a worker that joins and answers between two calls.
        """
        self._require_scheduler()
        future: Future[Any] = self.client.submit(guarded, identity(), function, *args, **options)
        return future

    def check(self, *, now: bool = False) -> None:
        """Replace lost jobs, and raise `ClusterError` if the run cannot go on.

        Call it every second or so while waiting. Calls in quick succession cost nothing, unless
        `now` is set, as it should be before a failed task is blamed on its method.
        """
        self._require_scheduler()
        if not now and time.monotonic() - self._last_check < _SECONDS_BETWEEN_CHECKS:
            return
        threads = self._threads_by_worker()
        self.threads = sum(threads.values())
        self._vet_workers(threads.keys() - self._known)
        self._known = set(threads)
        if self._supply:
            self._supply.replenish()
        self._last_check = time.monotonic()
        if threads:
            self._last_staffed = self._last_check
        elif self._last_check - self._last_staffed > self._patience:
            raise self._no_workers()

    def vet_scheduler(self) -> None:
        """Refuse a scheduler with other code: it unpacks every task on its way to a worker."""
        self._require_scheduler()
        try:
            answer = self.client.run_on_scheduler(identity, callback_timeout=self._timeout)
        except OSError as error:
            raise self._scheduler_lost() from error
        except Exception as error:
            answer = error
        _require_our_code(f"The scheduler at {self._address}", answer)

    def _require_scheduler(self) -> None:
        if self.client.status != "running":
            raise self._scheduler_lost()

    def _threads_by_worker(self) -> dict[str, int]:
        try:
            threads: dict[str, int] = self.client.sync(
                self.client.scheduler.ncores,  # type: ignore[union-attr]
                callback_timeout=self._timeout,
            )
        except (OSError, RuntimeError, AttributeError) as error:  # the last two: closed meanwhile
            raise self._scheduler_lost() from error
        return threads

    def _vet_workers(self, addresses: set[str]) -> None:
        if not addresses:
            return
        try:
            answers = self.client.run(
                identity,
                workers=sorted(addresses),
                on_error="return",
                callback_timeout=_SECONDS_FOR_AN_ANSWER,
            )
        except OSError:
            return  # `submit` still guards every task, and the next check finds a lost scheduler
        for address, answer in answers.items():
            if not isinstance(answer, OSError):  # a worker that has just left does no harm
                _require_our_code(f"The worker at {address}", answer)

    def _scheduler_lost(self) -> ClusterError:
        return ClusterError(
            f"The connection to the scheduler at {self._address} was lost. "
            "Finished work is kept: run the same command again when the scheduler is back."
        )

    def _no_workers(self) -> ClusterError:
        remedy = (
            self._supply.explain_absence()
            if self._supply
            else f"Start some with `dask worker {self._address}`, then run again."
        )
        return ClusterError(
            f"No worker has come to the scheduler at {self._address} "
            f"in {self._patience:g} seconds. {remedy}"
        )


def _require_our_code(who: str, answer: object) -> None:
    if isinstance(answer, Exception):
        raise ClusterError(f"{who} cannot load validator {identity()}: {answer}. {REMEDY}")
    if answer != identity():
        raise ClusterError(
            f"{who} runs validator {answer}, but this is validator {identity()}. {REMEDY}"
        )
