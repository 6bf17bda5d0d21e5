"""Section 3: one method over all its cases and settings."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from validator.methods.registry import NAMES, method_class
from validator.report import text
from validator.report.document.parts import (
    Cell,
    Exhibit,
    Gallery,
    Table,
    error_words,
    file_accounts,
    number,
)
from validator.report.standings import OUTCOMES, SIGNS, Standing, Standings, worst_row

if TYPE_CHECKING:
    from validator.report.results import Results

_MOST_MAPS = 6


class MethodSection:
    def __init__(
        self, results: "Results", standings: Standings, name: str, gallery: Gallery
    ) -> None:
        self.name = name
        self._plot, self._standings, self._gallery = results.plot, standings, gallery
        self._runs = standings.by_method[name]
        self._labels = list(dict.fromkeys(run.entry.label for run in self._runs))

    def description(self) -> str:
        methods = dict.fromkeys(run.entry.method for run in self._runs)
        summaries = (
            method_class(m).summary if m in NAMES else f"The function {m}" for m in methods
        )
        return " ".join(f"{words[:1].upper()}{words[1:].rstrip('.')}." for words in summaries)

    def reading(self) -> list[tuple[str, str]]:
        """How the method's file or code was read."""
        readings = self._standings.manifest.readings
        return file_accounts(readings.get(label, {}) for label in self._labels)

    def table(self) -> Table:
        outcomes = [o for o in OUTCOMES if any(run.outcome == o for run in self._runs)]
        head = [Cell("Candidate"), *(number(" ".join(SIGNS[outcome])) for outcome in outcomes)]
        head += map(number, ["worst error", "time", "benchmark's time"])
        rows = []
        for label in self._labels:
            runs = self._standings.by_label[label]
            counts = Counter(run.outcome for run in runs)
            cells = [number(f"{counts[outcome]:,}") for outcome in outcomes]
            rows.append([Cell(label, kind="name"), *cells, _worst(runs), *self._times(runs)])
        return Table(head, rows, (("", 1), ("Cases", len(outcomes)), ("Over those computed", 3)))

    def exhibits(self) -> Iterator[Exhibit]:
        exhibit = self._gallery.exhibit
        yield exhibit(
            "Error against compute time, with a point for each case and setting. A grey cross is "
            "a benchmark, at the half-width of its interval; smaller errors are within its noise.",
            self._plot.cost,
            self.name,
        )
        if not any(run.judged for run in self._runs):
            return
        for setting in dict.fromkeys(key for run in self._runs for key in run.entry.swept):
            yield exhibit(f"Convergence over {setting}.", self._plot.sweep, self.name, setting)
        maps = [
            (label, case)
            for label in self._labels
            for case in self._standings.swept_cases(self._standings.by_label[label])
        ]
        for label, case in maps[:_MOST_MAPS]:
            caption = f"Where {label} passes and fails as {case} is varied, with its worst error."
            yield exhibit(caption, self._plot.map, label, case)
        if rest := len(maps[_MOST_MAPS:]):
            yield Exhibit.absent(
                f"Left out: {text.counted(rest, 'more map')}. Section 1 has all verdicts."
            )

    def _times(self, runs: list[Standing]) -> list[Cell]:
        done = [run for run in runs if run.judged and run.seconds is not None]
        benchmarks = [self._standings.benchmarks[run.entry.case] for run in done]
        totals = (sum(run.seconds or 0 for run in side) for side in (done, benchmarks))
        return [number(text.duration(total) if done else "") for total in totals]


def _worst(runs: list[Standing]) -> Cell:
    row = worst_row(row for run in runs for row in run.judged)
    if row is None:
        return number()
    where = f"{text.figure_name(row.measure, row.level)}, {row.case}"
    return Cell(error_words(row.error), where, "number")
