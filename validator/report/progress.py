"""Progress and warnings on standard error: a bar on a terminal, calm lines elsewhere."""

import contextlib
import time
from collections import Counter
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TextColumn
from rich.text import Text

from validator.report.text import counted, duration
from validator.store.status import Status
from validator.wording import printable

_FIRST_LINE_SECONDS = 5.0
_LONGEST_SILENCE_SECONDS = 300.0
_MOST_LISTED = 20
_SETTLED = ("done", "not-applicable")


class Display:
    """Without `progress` it shows only what it is told."""

    def __init__(self, *, progress: bool) -> None:
        self._console = Console(stderr=True, force_jupyter=False, soft_wrap=True)
        self._progress = progress
        self._bar = Progress(
            BarColumn(24),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )
        self._task: TaskID | None = None
        self._began = time.monotonic()
        self._next_line = _FIRST_LINE_SECONDS

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._task is not None:
            self._bar.stop()

    def tell(self, message: str) -> None:
        with contextlib.suppress(OSError):  # a log on a full disk must not end the run
            self._console.print(Text(printable(message)))

    def watch(self, status: Status) -> None:
        if not self._progress:
            return
        elapsed = time.monotonic() - self._began
        if self._console.is_interactive:
            if self._task is None:
                self._task = self._bar.add_task("", total=1.0)
                self._bar.start()
            words = progress_line(status, elapsed)
            self._bar.update(self._task, completed=status.share, description=words, refresh=True)
        elif status.finished or (elapsed >= self._next_line and status.ended < len(status.runs)):
            self.tell(progress_line(status, elapsed))
            self._next_line = elapsed + min(max(elapsed / 2, 5.0), _LONGEST_SILENCE_SECONDS)


def progress_line(status: Status, elapsed: float) -> str:
    done = f"{status.ended:,} of {counted(len(status.runs), 'run')} done"
    if status.ended == len(status.runs):
        return f"{done} in {duration(elapsed)}."
    left = status.remaining_seconds
    return f"{done} after {duration(elapsed)}" + (f", about {_rough(left)} to go." if left else ".")


def status_lines(status: Status) -> list[str]:
    """What is done, what remains, and about how long that will take."""
    states = Counter(run.state for run in status.runs)
    if status.writer:
        state = f"Running ({status.writer})"
    else:
        state = "Finished" if status.finished else "Stopped before the end"
    others = [f"{count:,} {name}" for name, count in states.items() if name not in _SETTLED]
    done = f"{sum(states[name] for name in _SETTLED):,} of {counted(len(status.runs), 'run')} done"
    lines = [f"{state}: {', '.join([done, *others])}."]
    remaining = sorted(
        (run for run in status.runs if run.state not in _SETTLED),
        key=lambda run: run.state == "waiting",
    )
    for run in remaining[:_MOST_LISTED]:
        share = f"{int(100 * run.share)}% done" if run.state == "started" else run.state
        lines.append(f"  {share:>9}  {run.case}: {run.label}")
    if len(remaining) > _MOST_LISTED:
        lines.append(f"  and {len(remaining) - _MOST_LISTED:,} more")
    lines.append(f"Compute time so far: {duration(sum(run.seconds for run in status.runs))}.")
    if status.ended < len(status.runs):
        left = status.remaining_seconds
        lines.append(f"About {_rough(left)} remaining." if left else "Too early to tell how long.")
    if not status.writer and (remaining or not status.finished):
        lines.append("Run the campaign again on this store to finish it.")
    return lines


def _rough(seconds: float) -> str:
    return duration(float(f"{max(seconds, 1.0):.2g}")).replace(".0 ", " ")
