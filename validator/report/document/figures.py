"""A case's figures as tables, each rounded by its error, with their notes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from validator.report import text
from validator.report.document.parts import Cell, Table, number
from validator.report.standings import Standing
from validator.report.table import column_cells, run_title
from validator.store.summary import Row, Summary

_UNITS = {10**9: "In billions", 10**6: "In millions"}


@dataclass
class Figures:
    """A table for each level, then one for the figures that have no level."""

    runs: Sequence[Standing]
    summary: Summary
    notes: dict[str, int] = field(default_factory=dict)

    @cached_property
    def unit(self) -> int:
        """Large amounts are in millions or billions, where most of their digits would be zeros."""
        largest = max((abs(row.value or 0) for row in self.runs[0].rows), default=0)
        return next((unit for unit in _UNITS if largest >= 10 * unit), 1)

    @property
    def unit_words(self) -> str:
        return _UNITS.get(self.unit, "")

    def scaled(self, row: Row) -> Row:
        value, low, high = (x and x / self.unit for x in (row.value, row.low, row.high))
        return row._replace(value=value, low=low, high=high)

    def tables(self) -> Iterator[Table]:
        for level in self.runs[0].entry.levels:
            yield self._table(("var", "es", "ec"), level)
        head, rows, groups = self._table(("el", "sd"), None)
        times = ("" if run.seconds is None else text.duration(run.seconds) for run in self.runs)
        rows = [[*row, number(time)] for row, time in zip(rows, times, strict=True)]
        yield Table([*head, number("time")], rows, (*groups, ("Compute", 1)))

    def _table(self, measures: Sequence[str], level: float | None) -> Table:
        head, groups = [Cell(self.unit_words)], [("", 1)]
        rows = [[Cell(run_title(run.rows[0]), kind="name")] for run in self.runs]
        for measure in measures:
            tolerance = self.runs[0].tolerance.get(measure)
            titles = [number("value"), number("error"), Cell("verdict")][: 3 if tolerance else 2]
            within = f", within {text.percent(tolerance)}" if tolerance else ""
            head += titles
            groups.append((text.figure_name(measure, level) + within, len(titles)))
            column = self._column([self.scaled(run.row(measure, level)) for run in self.runs])
            for row, cells in zip(rows, column, strict=True):
                row += cells[: len(titles)]
        return Table(head, rows, tuple(groups))

    def _column(self, rows: Sequence[Row]) -> Iterator[list[Cell]]:
        for row, cells in zip(rows, column_cells(rows, self.summary), strict=True):
            missing = (row.case, row.label) in self.summary.missing
            note = self.notes.setdefault(row.note, len(self.notes) + 1) if row.note else 0
            yield [
                number("–" if row.value is None else cells.value, _interval(row), note),
                number(cells.error),
                Cell(kind="missing" if missing else row.verdict or ""),
            ]


def _interval(row: Row) -> str:
    if row.value is None or row.low is None or row.high is None:
        return ""
    places = text.decimals(row.value, row.low, row.high)
    low, high = text.amount(row.low, places), text.amount(row.high, places)
    return "" if low == high else f"{low} to {high}"
