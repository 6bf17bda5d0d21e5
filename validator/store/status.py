"""How far a campaign has come, while it runs or after it died."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from validator.store.checkpoints import Journal
from validator.store.groups import Damage
from validator.store.layout import PACE, WORK, RunEntry
from validator.store.lock import holder
from validator.store.reader import Store

_ENDED = ("done", "not-applicable", "failed")


class RunStatus(NamedTuple):
    """`state` is a record's, or "waiting", "started" or "damaged". `share` of it took `seconds`."""

    case: str
    label: str
    state: str
    share: float = 0.0
    seconds: float = 0.0


@dataclass(frozen=True)
class Status:
    """`pace` is compute seconds per second on the clock; `writer` is the process at work."""

    runs: Sequence[RunStatus]
    pace: float | None = None
    writer: str | None = None
    finished: bool = False

    @property
    def ended(self) -> int:
        return sum(run.state in _ENDED for run in self.runs)

    @property
    def share(self) -> float:
        """The share that is done, each run counting alike."""
        return fmean(run.share for run in self.runs)

    @property
    def remaining_seconds(self) -> float | None:
        """Time on the clock still to go, if anything tells. A label costs alike in every case."""
        known = defaultdict(list)
        for run in self.runs:
            if run.share > 0 and run.state in ("done", "started"):
                known[run.label].append(run.seconds / run.share)
        if not known:
            return None
        usual = {label: fmean(costs) for label, costs in known.items()}
        other = fmean(usual.values())
        work = sum(
            run.seconds * (1 / run.share - 1) if run.share > 0 else usual.get(run.label, other)
            for run in self.runs
            if run.state not in _ENDED
        )
        return work / (self.pace or 1.0)


def read_status(store: Store) -> Status:
    runs = [run_status(store, entry) for entry in store.manifest.runs if entry.judged]
    pace = math.nan
    with contextlib.suppress(OSError, ValueError):
        pace = float((store.path / WORK / PACE).read_text())
    return Status(runs, pace if pace > 0 else None, holder(store.path), store.manifest.finished)


def run_status(store: Store, entry: RunEntry) -> RunStatus:
    names = entry.case, entry.label
    try:
        if record := store.record(entry):
            return RunStatus(*names, record.state, 1.0, record.seconds)
        if checkpoint := Journal(store.path, entry.key).load():
            return RunStatus(*names, "started", checkpoint.share, checkpoint.seconds)
    except Damage:
        return RunStatus(*names, "damaged")
    return RunStatus(*names, "waiting")
