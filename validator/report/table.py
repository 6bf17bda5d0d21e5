"""The table of verdicts, for a terminal. Lines are laid out here, so no number is ever cut."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from rich.cells import cell_len
from rich.text import Text

from validator.report import text
from validator.report.conclusion import conclusion
from validator.risk.figures import wanted
from validator.store.layout import CaseEntry, Manifest
from validator.store.summary import Row, Summary
from validator.wording import printable

_STYLES = {"pass": "green", "fail": "bold red", "inconclusive": "yellow", "not-applicable": "dim"}
_GAP = Text("  ")
_MOST_TAIL_LINES = 12
_BAND = "the benchmark's 95% band"


class Cells(NamedTuple):
    """One figure as text. A benchmark has an `interval`; a candidate an `error` and a `verdict`."""

    value: str
    interval: str
    error: str
    verdict: str


def judged_figures(manifest: Manifest) -> list[tuple[str, float | None]]:
    return [figure for figure in wanted(manifest.levels) if figure[0] in manifest.tolerance]


def by_figure(summary: Summary) -> dict[tuple[str, float | None], list[Row]]:
    figures: dict[tuple[str, float | None], list[Row]] = defaultdict(list)
    for row in summary.rows:
        figures[row.measure, row.level].append(row)
    return figures


def column_cells(rows: Sequence[Row], summary: Summary) -> list[Cells]:
    """The rows of one measure and level as text."""
    benchmarks = {row.case: row for row in rows if row.role == "benchmark"}
    return [
        _cells(row, benchmarks[row.case], summary.missing.get((row.case, row.label)))
        for row in rows
    ]


def _cells(row: Row, benchmark: Row, missing: str | None) -> Cells:
    """Rounded by the figure's own error, or like the benchmark's if it has none."""
    if row.value is None:
        return Cells("-", "", "", missing or row.verdict or "")
    places = text.decimals(row.value, row.low, row.high)
    if row.low is None and benchmark.value:
        alike = text.decimals(benchmark.value, benchmark.low, benchmark.high)
        places = min(max(alike, places - 1, 0), places)
    interval = ""
    if row.role == "benchmark" and (row.low, row.high) != (None, None):
        ends = ("?" if end is None else text.amount(end, places) for end in (row.low, row.high))
        interval = "[{}, {}]".format(*ends)
    error = "" if row.error is None else text.signed_percent(row.error)
    return Cells(text.amount(row.value, places), interval, error, row.verdict or "")


def table(manifest: Manifest, summary: Summary, width: int = 100) -> list[Text]:
    """One block for each level, or more where its figures do not fit side by side."""
    return _Table(manifest, summary, width).lines()


class _Table:
    def __init__(self, manifest: Manifest, summary: Summary, width: int) -> None:
        self.manifest, self.summary, self.width = manifest, summary, width
        self.notes: dict[str, int] = {}
        self.figures = by_figure(summary)
        self.runs = self.figures["el", None]

    def lines(self) -> list[Text]:
        common = _common_benchmark(self.manifest)
        titles = [
            "benchmark" if common and r.role == "benchmark" else run_title(r) for r in self.runs
        ]
        names = _padded([Text(), Text(), *(Text(f"  {title}") for title in titles)])
        seconds = ["" if run.seconds is None else text.duration(run.seconds) for run in self.runs]
        times = _padded([Text(), Text("time", "dim"), *map(Text, seconds)], right=True)
        room = self.width - names[0].cell_len - times[0].cell_len - len(_GAP)
        lines = [*self._wrapped("", common), Text()] if common else []
        for block in self._blocks(room):
            lines += self._block([names, *block, times])
        remarks = [self._wrapped(f"[{n}] ", note) for note, n in self.notes.items()]
        tails = [self._wrapped("", line) for line in _tail_lines(self.summary)]
        for section in (remarks, tails):
            lines += [line for lines in section for line in lines] + [Text()] * bool(section)
        return [*lines, Text(printable(conclusion(self.summary)), "bold")]

    def _blocks(self, room: int) -> list[list[list[Text]]]:
        blocks: list[list[list[Text]]] = []
        last: float | None = -1.0
        for measure, level in judged_figures(self.manifest):
            column = self._column(measure, level)
            beside = [*blocks[-1], column] if blocks and level == last else []
            if beside and sum(other[0].cell_len + len(_GAP) for other in beside) <= room:
                blocks[-1] = beside
            else:
                blocks.append([column])
            last = level
        return blocks

    def _block(self, columns: list[list[Text]]) -> Iterator[Text]:
        lines = [_GAP.join(parts) for parts in zip(*columns, strict=True)]
        for line in lines:
            line.rstrip()
        yield from lines[:2]
        cases = iter(self.manifest.cases)
        for run, line in zip(self.runs, lines[2:], strict=True):
            if run.role == "benchmark":
                yield _heading(next(cases))
            yield line
        yield Text()

    def _column(self, measure: str, level: float | None) -> list[Text]:
        rows = self.figures[measure, level]
        found = column_cells(rows, self.summary)
        values = _padded([Text("value", "dim"), *map(Text, _aligned(found))], right=True)
        errors = _padded([Text("error", "dim"), *(Text(c.error) for c in found)], right=True)
        body = [Text("  ").join([values[0], errors[0], Text("verdict", "dim")])]
        for row, cell, value, error in zip(rows, found, values[1:], errors[1:], strict=True):
            rest = [Text(cell.interval, "dim")] if cell.interval else [error, _verdict(cell)]
            body.append(Text("  ").join([value, *rest]))
            body[-1].rstrip()
            body[-1].append(self._mark(row), "dim")
        tolerance = text.percent(self.manifest.tolerance[measure])
        title = Text.assemble((text.figure_name(measure, level), "bold"), f", within {tolerance}")
        return _padded([title, *body])

    def _mark(self, row: Row) -> str:
        if not row.note or self.summary.missing.get((row.case, row.label)) == "unfinished":
            return ""
        return f" [{self.notes.setdefault(row.note, len(self.notes) + 1)}]"

    def _wrapped(self, mark: str, note: str) -> list[Text]:
        lines = textwrap.wrap(
            printable(" ".join(note.split())),
            max(self.width, 60),
            initial_indent=mark,
            subsequent_indent=" " * max(len(mark), 2),
            break_long_words=False,
            break_on_hyphens=False,
        )
        return list(map(Text, lines))


def run_title(run: Row) -> str:
    return printable(run.label) + (" (benchmark)" if run.role == "benchmark" else "")


def _common_benchmark(manifest: Manifest) -> str:
    """The benchmark in words, if all cases have the same."""
    first, *others = (run for run in manifest.runs if run.role == "benchmark")
    if any((run.label, run.settings) != (first.label, first.settings) for run in others):
        return ""
    settings = [
        f"{key} {value:,}" if isinstance(value, int | float) else f"{key} {value}"
        for key, value in first.settings.items()
        if isinstance(value, str | int | float) and not isinstance(value, bool) and key != "code"
    ]
    return f"Benchmark: {', '.join([first.label, *settings])}."


def _heading(case: CaseEntry) -> Text:
    facts = case.facts
    about = f"{text.counted(int(facts['obligors']), 'obligor')}, EL {text.amount(facts['el'])}"
    return Text.assemble((printable(case.name), "bold"), (f"  {about}", "dim"))


def _verdict(cell: Cells) -> Text:
    return Text(cell.verdict, _STYLES.get(cell.verdict, "magenta"))


def _aligned(found: Sequence[Cells]) -> list[str]:
    """Values padded on the right, so that their decimal points line up."""
    tails = [len(cell.value) - len(cell.value.partition(".")[0]) for cell in found]
    longest = max(tails)
    return [cell.value + " " * (longest - tail) for cell, tail in zip(found, tails, strict=True)]


def _padded(column: list[Text], *, right: bool = False) -> list[Text]:
    width = max(cell_len(cell.plain) for cell in column)
    for cell in column:
        (cell.pad_left if right else cell.pad_right)(width - cell.cell_len)
    return column


def _tail_lines(summary: Summary) -> list[str]:
    """Where whole curves leave the benchmark's band: in full if there is one case, else counted."""
    compared = Counter(label for _, label in summary.tails)
    departing = {run: tail for run, tail in summary.tails.items() if tail.departures}
    lines = []
    for label, count in Counter(label for _, label in departing).items():
        where = f"leaves {_BAND} in {count:,} of {text.counted(compared[label], 'case')}"
        if count == 1:
            (case, _), tail = next(item for item in departing.items() if item[0][1] == label)
            widest = max(tail.departures, key=lambda stretch: stretch.end - stretch.start)
            start, end = text.amount(widest.start), text.amount(widest.end)
            losses = f"at a loss of {start}" if start == end else f"for losses of {start} to {end}"
            more = ", and leaves it elsewhere too" if len(tail.departures) > 1 else ""
            where = f"lies {widest.side} {_BAND} {losses} in {case}{more}"
        lines.append(f"The tail of {label} {where}.")
    if len(lines) > _MOST_TAIL_LINES:
        return [f"The tails of {len(lines):,} candidates leave {_BAND} somewhere."]
    return lines
