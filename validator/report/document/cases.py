"""Section 2: everything about one case."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from validator.errors import ValidatorError
from validator.model.case import Case
from validator.report import text
from validator.report.document import book
from validator.report.document.explanation import obligor_table, split_table
from validator.report.document.figures import Figures
from validator.report.document.parts import (
    Exhibit,
    Gallery,
    Table,
    file_accounts,
    rough,
)
from validator.report.plots import MOST_CANDIDATES
from validator.report.shares import shares_at
from validator.report.standings import OUTCOMES, Standing, Standings
from validator.risk.tails import Departure

if TYPE_CHECKING:
    from validator.report.results import Results


class CaseSection:
    """`splits` are the case's rows of `Results.concentration`. No `gallery` means no charts."""

    def __init__(
        self,
        results: "Results",
        standings: Standings,
        name: str,
        splits: Sequence[Mapping[str, Any]],
        gallery: Gallery | None,
    ) -> None:
        self.name, self.drawn = name, gallery is not None
        self._results, self._gallery = results, gallery
        self._runs = standings.runs(name)
        self._finished = [run for run in self._runs if run.outcome != "missing"]
        self.reading = file_accounts([standings.cases[name].reading])
        self.warnings = standings.cases[name].reading.get("warnings", [])
        self.figures = Figures(self._runs, standings.summary)
        self.split = split_table(splits, self.figures)
        self.split_notes = list(dict.fromkeys(split["note"] for split in splits if split["note"]))
        counts = Counter(run.outcome for run in standings.by_case[name])
        self.tally = [(outcome, counts[outcome]) for outcome in OUTCOMES if counts[outcome]]

    @cached_property
    def _case(self) -> Case | None:
        try:
            return self._results.case(self.name)
        except ValidatorError:
            return None

    def facts(self) -> list[tuple[str, str]]:
        return book.facts(self._case) if self._case else []

    def sectors(self) -> Table | None:
        return book.sectors(self._case.portfolio) if self._case else None

    def settings(self) -> Iterator[tuple[str, str]]:
        """Each run's settings as it resolved them for this case, and its diagnostics."""
        for run in self._finished:
            if details := self._results.details(self.name, run.entry.label):
                words = (f"{key.replace('_', ' ')} {_plain(v)}" for key, v in details.items())
                yield run.entry.label, "; ".join(words)

    def departures(self) -> Iterator[tuple[str, str]]:
        for run in self._runs:
            if tail := self._results.tails.get((self.name, run.entry.label)):
                compared = f"agrees with the band from {rough(tail.start)} to {rough(tail.end)}"
                stretches = sorted(tail.departures, key=lambda d: d.start - d.end)
                yield run.entry.label, _leaves(stretches) if stretches else compared

    def exhibits(self) -> list[Exhibit]:
        plot, many = self._results.plot, len(self._runs) - 1 > MOST_CANDIDATES
        cut = f" Only the first {MOST_CANDIDATES} candidates are drawn." if many else ""
        tails = (
            "Tail curves. A grey band holds the true curve at all losses at once, with 95% "
            "confidence. The right panel is a close-up, which far curves leave."
        )
        errors = (
            "Errors. A bar spans the benchmark's interval: a figure passes if its bar is inside "
            "the tolerance, and fails if it is outside. Far errors are on a log scale."
        )
        return self._draw(
            (tails + cut, plot.tails),
            (errors + cut, plot.errors),
            ("The benchmark as its scenarios grew.", plot.convergence),
        )

    def explanations(self) -> list[Exhibit]:
        plot = self._results.plot
        split = "From a one-factor book of very many small loans to this book."
        drawn = self._draw((split, plot.concentration)) if self.split else []
        if self.source and self._case:
            label, several = self.source.entry.label, len(self._case.portfolio.sectors) > 1
            draw = partial(plot.contributions, label=label, by="sector" if several else "obligor")
            drawn += self._draw((f"The largest contributions, from {label}.", draw))
        return drawn

    @cached_property
    def source(self) -> Standing | None:
        """The run whose contributions are shown: the benchmark, or else the best candidate."""
        runs = self._finished if self._case else []
        for run in sorted(runs, key=lambda run: run.outcome not in ("", "pass")):
            if self._results.contributions(self.name, run.entry.label, "sector") is not None:
                return run
        return None

    def contributions(self, label: str) -> Table:
        level = self._runs[0].entry.levels[-1]
        shares = shares_at(self._results, self.name, label, "obligor", level)
        return obligor_table(shares, level, self.figures)

    def _draw(self, *figures: tuple[str, Any]) -> list[Exhibit]:
        if self._gallery is None or self._runs[0].outcome == "missing":
            return []
        return [self._gallery.exhibit(caption, draw, self.name) for caption, draw in figures]


def _leaves(stretches: list[Departure]) -> str:
    first, rest = stretches[0], len(stretches) - 1
    start, end = rough(first.start), rough(first.end)
    where = f"a loss of {start}" if start == end else f"losses from {start} to {end}"
    more = f", and leaves it in {text.counted(rest, 'shorter range')} too" if rest else ""
    ratio = "under 0.001" if first.worst_ratio < 0.001 else rough(first.worst_ratio)
    worst = f"at worst {ratio} times the benchmark's probability"
    return f"lies {first.side} the band at {where} ({worst}){more}"


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) or (isinstance(value, float) and abs(value) >= 1000):
        return f"{value:,.0f}"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
