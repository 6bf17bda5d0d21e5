"""Section 2: everything about one case."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from validator.errors import ValidatorError
from validator.inputs.reading import describe
from validator.model.case import Case
from validator.report import text
from validator.report.document import book
from validator.report.document.figures import Figures
from validator.report.document.parts import Cell, Exhibit, Gallery, Table, number, share
from validator.report.plots import MOST_CANDIDATES
from validator.report.shares import shares_at
from validator.report.standings import OUTCOMES, Standings
from validator.risk.tails import Departure

if TYPE_CHECKING:
    from validator.report.results import Results

_MOST_CONTRIBUTIONS = 8
_SPLIT = {
    "single_factor": "Single factor",
    "sector_effect": "Sector effect",
    "name_effect": "Name effect",
}


class CaseSection:
    """Without a `gallery`, the section has its tables but no figures."""

    def __init__(
        self, results: "Results", standings: Standings, name: str, gallery: Gallery | None
    ) -> None:
        self.name, self.drawn = name, gallery is not None
        self._results, self._gallery = results, gallery
        self._runs = standings.runs(name)
        self._finished = [run for run in self._runs if run.outcome != "missing"]
        self.level = standings.manifest.levels[-1]
        self.reading = describe({"files": standings.cases[name].reading.get("files", [])})
        self.warnings = standings.cases[name].reading.get("warnings", [])
        self.figures = Figures(self._runs, standings.summary)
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
                compared = f"stays within the band from {_rough(tail.start)} to {_rough(tail.end)}"
                stretches = sorted(tail.departures, key=lambda d: d.start - d.end)
                yield run.entry.label, _leaves(stretches) if stretches else compared

    def exhibits(self) -> list[Exhibit]:
        plot, many = self._results.plot, len(self._runs) - 1 > MOST_CANDIDATES
        cut = f" Only the first {MOST_CANDIDATES} candidates are drawn." if many else ""
        tails = (
            "Tail curves. The band holds the true curve at all losses at once, with 95% confidence."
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
            by = "sector" if len(self._case.portfolio.sectors) > 1 else "obligor"
            caption = f"The largest contributions, from {self.source}."
            drawn += self._draw((caption, lambda case: plot.contributions(case, self.source, by)))
        return drawn

    @cached_property
    def _split_rows(self) -> Any:
        table = self._results.concentration
        return table[table["case"] == self.name]

    @cached_property
    def split(self) -> Table | None:
        rows = []
        for parts in self._split_rows.dropna(subset=list(_SPLIT)).to_dict("records"):
            var = self._runs[0].row("var", parts["level"])
            places = text.decimals(var.value or 0, var.low, var.high)
            amounts = [*(parts[key] for key in _SPLIT), var.value]
            cells = [number(text.amount(amount, places)) for amount in amounts]
            rows.append([Cell(text.figure_name("var", var.level), kind="name"), *cells])
        return (
            Table([Cell(), *map(number, [*_SPLIT.values(), "Benchmark"])], rows) if rows else None
        )

    def split_notes(self) -> list[str]:
        return list(filter(None, dict.fromkeys(self._split_rows["note"])))

    @cached_property
    def source(self) -> str | None:
        """The first run that kept contributions."""
        labels = (run.entry.label for run in self._finished)
        kept = (
            l for l in labels if self._results.contributions(self.name, l, "sector") is not None
        )
        return next(kept, None) if self._case else None

    def contributions(self, by: Literal["obligor", "sector"] = "obligor") -> Table:
        shares: Any = shares_at(self._results, self.name, self.source, by, self.level)
        es, ead = shares["es"].sum() or 1, shares["ead"].sum() or 1
        rows = [
            [
                Cell(str(row[by]), kind="name"),
                *map(number, [book.money(row["ead"]), share(row["ead"] / ead)]),
                *(number(_with_error(row[m], row[f"{m}_error"])) for m in ("var", "es")),
                number(share(row["es"] / es)),
            ]
            for row in shares.nlargest(_MOST_CONTRIBUTIONS, "es").to_dict("records")
        ]
        var_name, es_name = (text.figure_name(measure, self.level) for measure in ("var", "es"))
        titles = ["EAD", "of EAD", f"to {var_name}", f"to {es_name}", "of ES"]
        return Table([Cell(by.capitalize()), *map(number, titles)], rows)

    def _draw(self, *figures: tuple[str, Any]) -> list[Exhibit]:
        if self._gallery is None or self._runs[0].outcome == "missing":
            return []
        return [self._gallery.exhibit(caption, draw, self.name) for caption, draw in figures]


def _leaves(stretches: list[Departure]) -> str:
    first, rest = stretches[0], len(stretches) - 1
    more = f", and leaves it in {text.counted(rest, 'shorter range')} too" if rest else ""
    return (
        f"lies {first.side} the band at losses from {_rough(first.start)} to {_rough(first.end)}, "
        f"reaching {_rough(first.worst_ratio, 2)} times the benchmark's probability{more}"
    )


def _rough(amount: float, digits: int = 3) -> str:
    return text.amount(amount, min(text.decimals(amount) - 5 + digits, 12)) if amount else "0"


def _with_error(value: float, error: float) -> str:
    places = text.decimals(value, value - error, value + error)
    shown = text.amount(error, places)
    return text.amount(value, places) + (f" ± {shown}" if shown.strip("0.,") else "")


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) or (isinstance(value, float) and abs(value) >= 1000):
        return f"{value:,.0f}"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
