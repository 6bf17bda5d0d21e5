"""Tasks on their way through Dask, whose results come back one at a time on the driver's thread."""

import asyncio
import concurrent.futures
import itertools
import queue
import uuid
import warnings
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeAlias

from distributed import Future, Scheduler

from validator.campaign.clusters import Connection

Task: TypeAlias = "Future[Any]"
Ticket = concurrent.futures.Future[Any]


class Delivery(NamedTuple):
    """`result` is the exception if Dask could not run the task."""

    owner: Any
    tag: Any
    result: Any


class Dispatcher:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._awaited: dict[Ticket, tuple[Task, Hashable, Any]] = {}
        self._arrived: queue.SimpleQueue[Ticket] = queue.SimpleQueue()
        # Dask answers a key that it has seen with the old result, so none is used twice.
        self._session = uuid.uuid4().hex[:12]
        self._numbers = itertools.count()
        # A scheduler in this process reaches the workers, so results need not pass through it.
        scheduler = getattr(connection.client.cluster, "scheduler", None)
        self._direct = isinstance(scheduler, Scheduler) or None

    def __len__(self) -> int:
        """The tasks in flight."""
        return len(self._awaited)

    def place(self, function: Callable[..., Any], *arguments: Any, group: str = "") -> Task:
        """Start a task whose result stays on the workers, and is computed again if they lose it.

        Dask spreads a large `group` of tasks with one dependency over all workers.
        """
        name, number = f"{function.__name__}-{self._session}", next(self._numbers)
        key = (f"{name}{group}" if group else f"{name}{number:x}", number)
        with warnings.catch_warnings():
            # A large case must travel in its task: scattered data dies with its worker.
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._connection.submit(function, *arguments, key=key, pure=False)

    def fetch(self, future: Task, owner: Hashable, tag: Any = None) -> None:
        """Have the task's result delivered. It is gathered in the background, so nothing blocks."""
        loop = self._connection.client.loop.asyncio_loop  # type: ignore[union-attr]
        ticket = asyncio.run_coroutine_threadsafe(self._gather(future), loop)
        self._awaited[ticket] = future, owner, tag
        ticket.add_done_callback(self._arrived.put)

    def next(self, timeout: float) -> Delivery | None:
        try:
            ticket = self._arrived.get(timeout=timeout)
        except queue.Empty:
            return None
        if ticket not in self._awaited:
            return None
        result = concurrent.futures.CancelledError() if ticket.cancelled() else ticket.result()
        _, owner, tag = self._awaited.pop(ticket)
        return Delivery(owner, tag, result)

    def withdraw(self, owner: Hashable | None = None) -> None:
        """Give up the owner's tasks, or everyone's. A result on its way is left to arrive."""
        for ticket, (future, whose, _) in list(self._awaited.items()):
            if owner is None or whose is owner:
                del self._awaited[ticket]
                if not future.done():
                    future.release()

    async def _gather(self, future: Task) -> Any:
        try:
            client = self._connection.client
            return await client.gather(future, direct=self._direct, asynchronous=True)
        except Exception as error:
            return error
