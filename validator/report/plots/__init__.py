"""Each of the report's figures in one call."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

from validator.errors import InputError
from validator.report.names import known
from validator.report.plots import case as about_case
from validator.report.plots import method as about_method
from validator.report.plots.canvas import NothingToPlot, Plot, styled
from validator.report.plots.tails import tails
from validator.report.plots.verdict_map import verdict_map
from validator.report.shares import shares_at
from validator.report.standings import Standing, Standings

if TYPE_CHECKING:
    from validator.report.results import Results

MOST_CANDIDATES = 12
"""A figure about a case shows the first so many, unless it is given labels."""


class Plots:
    """Each method returns a matplotlib figure, which a notebook shows and `savefig` writes.

    A case or a method may be left out where there is only one, and a level to mean the highest.
    """

    def __init__(self, results: "Results", standings: Standings) -> None:
        self._results, self._standings = results, standings

    @styled()
    def tails(self, case: str | None = None, labels: Sequence[str] | None = None) -> Plot:
        """Tail curves on a log scale, with the benchmark's simultaneous band."""
        runs = [self._benchmark(case), *self._candidates(case, labels)]
        entries = [run.entry for run in runs]
        return tails(runs, {e.label: self._results.curve(e.case, e.label) for e in entries})

    @styled()
    def errors(self, case: str | None = None, labels: Sequence[str] | None = None) -> Plot:
        """The candidates' errors against the tolerance."""
        return about_case.errors(self._benchmark(case), self._candidates(case, labels))

    @styled()
    def convergence(self, case: str | None = None, level: float | None = None) -> Plot:
        """The benchmark's VaR and ES as its scenarios grew."""
        benchmark = self._benchmark(case)
        trace = self._results.convergence(benchmark.entry.case)
        if trace is None:
            raise NothingToPlot("The benchmark does not sample scenarios, so it has no such trace.")
        return about_case.convergence(trace, self._level(level), benchmark.tolerance)

    @styled()
    def concentration(self, case: str | None = None, level: float | None = None) -> Plot:
        """VaR as the single-factor figure, the sector effect and the name effect."""
        case, level = self._benchmark(case).entry.case, self._level(level)
        table = self._results.concentration
        found = table[(table["case"] == case) & (table["level"] == level)]
        parts = found[["single_factor", "sector_effect", "name_effect"]].dropna()
        if parts.empty:
            raise NothingToPlot(" ".join(["VaR is not split for this case.", *found["note"]]))
        single_factor, sector, name = parts.iloc[0]
        return about_case.concentration(single_factor, sector, name, level)

    @styled()
    def contributions(
        self,
        case: str | None = None,
        label: str | None = None,
        by: Literal["obligor", "sector"] = "obligor",
        level: float | None = None,
    ) -> Plot:
        """The largest contributions to ES, beside their shares of exposure."""
        level = self._level(level)
        shares = shares_at(self._results, case, label, by, level)
        if shares is None:
            raise NothingToPlot("The run kept no contributions. Set contributions = true for it.")
        return about_case.contributions(shares, by, level)

    @styled()
    def cost(self, method: str | None = None) -> Plot:
        """Error against compute time, over all of a method's cases and settings."""
        return about_method.cost(self._runs_of(method), self._standings.benchmarks)

    @styled()
    def sweep(self, method: str | None = None, setting: str | None = None) -> Plot:
        """Error over a swept setting of the method, by default the first."""
        runs = self._runs_of(method)
        settings = list(dict.fromkeys(key for run in runs for key in run.entry.swept))
        if not settings:
            raise NothingToPlot("None of the method's settings is swept. Give one a list.")
        setting = known("setting", setting or settings[0], settings)
        return about_method.sweep([run for run in runs if setting in run.entry.swept], setting)

    @styled()
    def map(
        self,
        label: str | None = None,
        case: str | None = None,
        x: str | None = None,
        y: str | None = None,
    ) -> Plot:
        """Verdicts over two swept settings of a case, by default the two with the most values.

        `case` is the name in the campaign file, before its sweeps.
        """
        cases, by_label = self._standings.cases, self._standings.by_label
        runs = by_label[known("label", label, by_label)]
        sweeps = self._standings.swept_cases(runs)
        if not sweeps:
            raise NothingToPlot("None of the cases' settings is swept. Give two of them lists.")
        case = known("case", case, sweeps)
        x, y = _map_axes(sweeps[case], x, y)
        points = [(cases[r.entry.case].swept, r) for r in runs if cases[r.entry.case].entry == case]
        return verdict_map([point for point in points if {x, y or x} <= point[0].keys()], x, y)

    def _benchmark(self, case: str | None) -> Standing:
        benchmark = self._standings.benchmarks[known("case", case, self._standings.cases)]
        if benchmark.outcome == "missing":
            raise NothingToPlot("The benchmark is missing. Run the campaign again.")
        return benchmark

    def _candidates(self, case: str | None, labels: Sequence[str] | None) -> list[Standing]:
        runs = self._standings.by_case[known("case", case, self._standings.cases)]
        given = {run.entry.label: run for run in runs if any(r.value is not None for r in run.rows)}
        if labels is None:
            return list(given.values())[:MOST_CANDIDATES]
        labels = [labels] if isinstance(labels, str) else labels
        return [given[known("label", label, given)] for label in labels]

    def _runs_of(self, method: str | None) -> list[Standing]:
        return self._standings.by_method[known("method", method, self._standings.by_method)]

    def _level(self, level: float | None) -> float:
        levels = self._standings.manifest.levels
        if level is not None and level not in levels:
            raise InputError(f"level is {level!r}; expected one of the campaign's, {levels}.")
        return level or levels[-1]


def _map_axes(settings: list[str], x: str | None, y: str | None) -> tuple[str, str | None]:
    """The setting with the most values goes up the page, which leaves cells wide enough to read."""
    unused = [name for name in settings if name not in (x, y)]
    spare = reversed(unused[: (x is None) + (y is None)])
    across = known("setting", x, settings) if x else next(spare, None)
    up = known("setting", y, settings) if y else next(spare, None)
    if across is None or across == up:
        raise InputError(f"x is {x!r} and y is {y!r}; expected two of {', '.join(settings)}.")
    return across, up
