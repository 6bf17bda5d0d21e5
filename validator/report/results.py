"""A stored campaign, for reading in Python."""

import html
import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from rich.text import Text

from validator.errors import ValidatorError
from validator.model.case import Case
from validator.report import PLOTTED_CASES
from validator.report.conclusion import conclusion
from validator.report.export import as_csv, as_json
from validator.report.names import known
from validator.report.standings import Standings
from validator.report.table import table
from validator.risk.curve import TailCurve
from validator.risk.figures import Figure, checked_level
from validator.risk.tails import TailComparison
from validator.store.concentration import Split, concentration_splits
from validator.store.groups import Damage
from validator.store.layout import CaseEntry, Manifest, RunEntry
from validator.store.reader import Store
from validator.store.records import Record
from validator.store.summary import Row, Summary, read_summary, summarise

if TYPE_CHECKING:
    import pandas
    import xarray

    from validator.report.plots import Plots

_MOST_LINES_IN_REPR = 80
_NUMBERS = ("level", "value", "low", "high", "error", "seconds")


class Results:
    """The figures, verdicts and curves in a store. Nothing damaged is ever returned.

    Methods take a case's name and a method's label. The case may be left out if there is only
    one, and the label to mean the benchmark.
    """

    def __init__(self, store: str | os.PathLike[str]) -> None:
        self.path = Path(store).expanduser()
        self._store = Store(self.path.absolute())
        self.manifest: Manifest = self._store.manifest
        """The campaign's text, levels, tolerances, versions, cases and runs."""
        self._cases = {case.name: case for case in self.manifest.cases}
        self._runs: dict[str, dict[str, RunEntry]] = {name: {} for name in self._cases}
        for entry in self.manifest.runs:
            if entry.judged:
                self._runs[entry.case][entry.label] = entry

    def __repr__(self) -> str:
        lines = [line.plain for line in self.table()]
        if len(lines) > _MOST_LINES_IN_REPR:
            lines[_MOST_LINES_IN_REPR - 2 : -1] = ["... (`rows` has every figure)"]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        from validator.report.notebook import summary_table

        return (
            f"<p><b>{html.escape(self.manifest.name)}</b>: {html.escape(self.conclusion)}</p>"
            + summary_table(self.manifest, self._summary)
        )

    @property
    def cases(self) -> list[str]:
        return list(self._cases)

    @property
    def labels(self) -> list[str]:
        """Those of the benchmark and of the candidates."""
        return list(dict.fromkeys(label for runs in self._runs.values() for label in runs))

    @property
    def records(self) -> list[Row]:
        """The rows as named tuples, with None for null."""
        return self._summary.rows

    @property
    def rows(self) -> "pandas.DataFrame":
        """One row for each figure, as `validator show --csv` prints them."""
        import pandas

        frame = pandas.DataFrame(self.records, columns=Row._fields)
        return frame.astype(dict.fromkeys(_NUMBERS, float))

    def table(self, width: int = 100) -> list[Text]:
        """The lines that `validator show` prints."""
        return table(self.manifest, self._summary, width)

    def to_json(self) -> str:
        return as_json(self.records)

    def to_csv(self) -> str:
        return as_csv(self.records)

    @property
    def conclusion(self) -> str:
        return conclusion(self._summary)

    @property
    def missing(self) -> dict[tuple[str, str], str]:
        """By case and label, the runs that are "unfinished", "failed" or "damaged"."""
        return self._summary.missing

    @property
    def passed(self) -> bool:
        """Whether everything was computed, and every verdict is a pass. There must be one."""
        return not self.missing and {row.verdict for row in self.records} - {None} == {"pass"}

    @cached_property
    def damage(self) -> list[Damage]:
        """Every file of the store that is missing or altered."""
        return self._store.damage()

    @cached_property
    def tree(self) -> "xarray.DataTree":
        """The whole store, whose arrays load when they are used."""
        import xarray

        if self.damage:
            raise self.damage[0]
        return xarray.open_datatree(self._store.path, engine="zarr", consolidated=False)

    def dataset(self, case: str | None = None, label: str | None = None) -> "xarray.Dataset":
        """One run's part of `tree`."""
        import xarray

        record = self._record(case, label)
        record.check()
        return xarray.open_dataset(record.folder, engine="zarr", consolidated=False)

    def case(self, case: str | None = None) -> Case:
        """The portfolio and the model, as they were read."""
        return Case.from_arrays(self._store.inputs(self._case(case).inputs))

    def details(self, case: str | None = None, label: str | None = None) -> dict[str, Any]:
        """The method's settings as it resolved them, and its diagnostics."""
        return self._record(case, label).details

    def curve(self, case: str | None = None, label: str | None = None) -> TailCurve | None:
        """The tail curve; None if the method gives none."""
        return self._record(case, label).curve()

    def value_at_risk(
        self, level: float, case: str | None = None, label: str | None = None
    ) -> float:
        """VaR at any level that the stored curve reaches."""
        return _value(self.figures(level, case, label)[0])

    def expected_shortfall(
        self, level: float, case: str | None = None, label: str | None = None
    ) -> float:
        """ES at any level that the stored curve reaches."""
        return _value(self.figures(level, case, label)[1])

    def figures(
        self, level: float, case: str | None = None, label: str | None = None
    ) -> tuple[Figure, Figure]:
        """VaR and ES with their intervals. Where the store cannot tell, the note says why."""
        level, record = checked_level(level), self._record(case, label)
        stored = {figure.measure: figure for figure in record.figures if figure.level == level}
        if "var" in stored and "es" in stored:
            return stored["var"], stored["es"]
        if curve := record.curve():
            return _unlisted(curve, level, record.figures)
        note = record.note or "The method gives no tail curve; list this level in the campaign."
        return (
            stored.get("var", Figure("var", level, None, note=note)),
            stored.get("es", Figure("es", level, None, note=note)),
        )

    def at_level(self, *levels: float) -> "pandas.DataFrame":
        """VaR and ES of every finished run, at levels that the campaign need not list."""
        import pandas

        rows = [
            (case, label, item.measure, level, item.value, item.low, item.high, item.note)
            for case, runs in self._runs.items()
            for label in runs
            if (case, label) not in self.missing
            for level in levels
            for item in self.figures(level, case, label)
        ]
        columns = ["case", "label", "measure", "level", "value", "low", "high", "note"]
        return pandas.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:7], float))

    def contributions(
        self,
        case: str | None = None,
        label: str | None = None,
        by: Literal["obligor", "sector"] = "obligor",
    ) -> "pandas.DataFrame | None":
        """Shares of VaR and ES with their errors, by level; None unless they were asked for."""
        import pandas

        by = known("by", by, ("obligor", "sector"))  # type: ignore[assignment]
        record = self._record(case, label)
        if (found := record.contributions()) is None:
            return None
        index = pandas.MultiIndex.from_product(
            [self.manifest.levels, record.read(by)], names=["level", by]
        )
        shares = {name: array.ravel() for name, array in getattr(found, by)._asdict().items()}
        return pandas.DataFrame(shares, index).reset_index()

    def convergence(
        self, case: str | None = None, label: str | None = None
    ) -> "pandas.DataFrame | None":
        """VaR and ES as the scenarios grew; None for a method that does not sample."""
        import pandas

        if (found := self._record(case, label).convergence()) is None:
            return None
        rows = [
            (scenarios, measure, level, *getattr(found, measure)[step, place])
            for measure in ("var", "es")
            for place, level in enumerate(self.manifest.levels)
            for step, scenarios in enumerate(found.scenarios)
        ]
        columns = ["scenarios", "measure", "level", "low", "value", "high"]
        return pandas.DataFrame(rows, columns=columns)

    @property
    def concentration(self) -> "pandas.DataFrame":
        """For each case and level: HHI, effective names, and the benchmark's VaR in three parts.

        `single_factor` is the VaR without sectors or large names; `sector_effect` is what the
        case's own factors add to it, and `name_effect` what large names and random LGDs then add.
        """
        import pandas

        splits = concentration_splits(self._store, self.records)
        frame = pandas.DataFrame(splits, columns=Split._fields)
        return frame.astype(dict.fromkeys(Split._fields[1:-1], float))

    @property
    def tails(self) -> dict[tuple[str, str], TailComparison]:
        """By case and label, where a candidate's curve leaves the benchmark's band."""
        return self._summary.tails

    @property
    def plot(self) -> "Plots":
        """The report's figures, each in one call, such as `plot.tails(case)`."""
        from validator.report.plots import Plots

        return Plots(self, self._standings)

    def write_report(
        self, path: str | os.PathLike[str] | None = None, *, plots: int = PLOTTED_CASES
    ) -> Path:
        """Write the HTML report, by default as `book.html` here for `book.zarr`.

        Charts are drawn for at most `plots` cases: those on which the methods do worst.
        """
        from validator.report import document

        name = self._store.path.resolve().name.removesuffix(".zarr")
        target = Path(f"{name}.html" if path is None else path).expanduser()
        document.write(self, self._standings, target, plots)
        return target

    @cached_property
    def _standings(self) -> Standings:
        return Standings(self.manifest, self._summary)

    @cached_property
    def _summary(self) -> Summary:
        stored = self.manifest.finished and not self.damage
        return read_summary(self._store) if stored else summarise(self._store)

    def _case(self, case: str | None) -> CaseEntry:
        return self._cases[known("case", case, self._cases)]

    def _record(self, case: str | None, label: str | None) -> Record:
        runs = self._runs[self._case(case).name]
        entry = runs[next(iter(runs)) if label is None else known("label", label, runs)]
        record = self._store.record(entry)
        if record is None:
            raise ValidatorError(
                f'"{entry.label}" on "{entry.case}" is not computed yet. Run the campaign again.'
            )
        return record


def _unlisted(curve: TailCurve, level: float, listed: Iterable[Figure]) -> tuple[Figure, Figure]:
    """Figures off the curve, which are not sound where the curve is not."""
    var, es = curve.figures(level)
    doubts = [item.note for item in listed if item.level and not item.sound]
    if var.value is None:
        return var, es
    if var.high is not None and var.high >= curve.loss[-1] > var.value:
        # A sampled curve goes on, flat and empty, far beyond the last loss that it saw.
        note = "The curve has too little tail at this level; list it in the campaign."
    elif doubts and curve.band_high is None:
        note = f"At the campaign's own levels: {doubts[0]}"
    else:
        return var, es
    return var.noted(note, sound=False), es.noted(note, sound=False)


def _value(figure: Figure) -> float:
    if figure.value is None or not figure.sound:
        raise ValidatorError(f"There is no sound figure at level {figure.level}. {figure.note}")
    return figure.value
