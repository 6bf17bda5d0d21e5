"""How each run stands against its benchmark, indexed for the report and its figures."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from validator.report.conclusion import case_verdicts
from validator.store.layout import Manifest, RunEntry
from validator.store.summary import Row, Summary

#: Each outcome has a sign and words of its own, so that none is told by colour alone.
SIGNS = {
    "fail": ("✗", "fail"),
    "inconclusive": ("?", "inconclusive"),
    "missing": ("!", "missing"),
    "partial": ("◐", "pass in part"),
    "pass": ("✓", "pass"),
    "not-applicable": ("–", "not applicable"),
}
#: The outcomes, those that most need a reader's attention first.
OUTCOMES = tuple(SIGNS)


@dataclass(frozen=True, eq=False)
class Standing:
    """One run. `outcome` is its worst verdict, "missing", or empty for a finished benchmark.

    It is "partial" if the figures given all pass, but some that have a tolerance are not given.
    """

    entry: RunEntry
    rows: list[Row]
    outcome: str
    tolerance: dict[str, float]

    @property
    def seconds(self) -> float | None:
        """None also for an outside engine, of which we timed only the reading of its file."""
        return None if self.entry.method == "external" else self.rows[0].seconds

    @cached_property
    def judged(self) -> list[Row]:
        """The figures that have both an error and a verdict."""
        return [row for row in self.rows if row.verdict and row.error is not None]

    @property
    def withheld(self) -> list[Row]:
        """The figures that have a tolerance, but that the method does not give."""
        return [row for row in self.rows if row.verdict == "not-applicable"]

    @property
    def severity(self) -> tuple[int, float]:
        """Sorts runs that have judged figures, the worst first."""
        return min(map(_severity, self.judged))

    def row(self, measure: str, level: float | None) -> Row:
        return next(row for row in self.rows if (row.measure, row.level) == (measure, level))

    def half_width(self, measure: str) -> float:
        """Of the measure's widest interval over the levels, relative to its value."""
        widths = (
            (row.high - row.low) / 2 / abs(row.value)
            for row in self.rows
            if row.measure == measure and row.value and row.low is not None and row.high is not None
        )
        return max(widths, default=0.0)

    def worst(self, measure: str | None = None) -> Row | None:
        return worst_row(row for row in self.judged if measure in (None, row.measure))


def worst_row(rows: Iterable[Row]) -> Row | None:
    """Among the judged figures with the worst verdict, the one with the largest error."""
    return min(rows, key=_severity, default=None)


def _severity(row: Row) -> tuple[int, float]:
    return OUTCOMES.index(row.verdict or ""), -abs(row.error or 0)


class Standings:
    """A method, here, is one `[[candidate]]` table: its labels are the points of its sweep."""

    def __init__(self, manifest: Manifest, summary: Summary) -> None:
        self.manifest, self.summary = manifest, summary
        self.cases = {case.name: case for case in manifest.cases}
        self.benchmarks: dict[str, Standing] = {}
        self.by_case: dict[str, list[Standing]] = {name: [] for name in self.cases}
        self.by_label: dict[str, list[Standing]] = {}
        self.by_method: dict[str, list[Standing]] = {}
        rows, verdicts = defaultdict(list), case_verdicts(summary)
        for row in summary.rows:
            rows[row.case, row.label].append(row)
        for entry in manifest.runs:
            if entry.judged:
                run = entry.case, entry.label
                verdict = verdicts.get(entry.label, {}).get(entry.case, "")
                if verdict == "pass" and any(row.verdict == "not-applicable" for row in rows[run]):
                    verdict = "partial"
                outcome = "missing" if run in summary.missing else verdict
                self._add(Standing(entry, rows[run], outcome, manifest.tolerance))

    def _add(self, standing: Standing) -> None:
        entry = standing.entry
        if entry.role == "benchmark":
            self.benchmarks[entry.case] = standing
            return
        self.by_case[entry.case].append(standing)
        self.by_label.setdefault(entry.label, []).append(standing)
        self.by_method.setdefault(entry.entry, []).append(standing)

    def runs(self, case: str) -> list[Standing]:
        """The benchmark, then the candidates."""
        return [self.benchmarks[case], *self.by_case[case]]

    def swept_cases(self, runs: Iterable[Standing]) -> dict[str, list[str]]:
        """By name before sweeps, the runs' swept cases and their settings, most values first."""
        values: dict[str, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for case in (self.cases[run.entry.case] for run in runs):
            for key, value in case.swept.items():
                values[case.entry][key].add(repr(value))
        return {
            entry: sorted(keys, key=lambda key: -len(keys[key])) for entry, keys in values.items()
        }
