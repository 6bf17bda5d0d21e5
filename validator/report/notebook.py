"""The table of verdicts, for a notebook."""

from html import escape

from validator.report import text
from validator.report.table import Cells, by_figure, column_cells, judged_figures, run_title
from validator.store.layout import Manifest
from validator.store.summary import Row, Summary

_MOST_RUNS = 60
_COLOURS = {"pass": "#1a7f37", "fail": "#cf222e", "inconclusive": "#9a6700"}


def summary_table(manifest: Manifest, summary: Summary) -> str:
    """One line for each run, with the notes below."""
    figures, rows = judged_figures(manifest), by_figure(summary)
    runs, notes = rows["el", None], dict[str, int]()
    columns = [(rows[figure], column_cells(rows[figure], summary)) for figure in figures]
    titles = "".join(f'<th colspan="3">{text.figure_name(*figure)}</th>' for figure in figures)
    lines = [f"<tr><th>case</th><th>method</th>{titles}<th>time</th></tr>"]
    for place, run in enumerate(runs[:_MOST_RUNS]):
        case = escape(run.case) if run.role == "benchmark" else ""
        body = "".join(_figure(found[place], cells[place], notes) for found, cells in columns)
        time = "" if run.seconds is None else escape(text.duration(run.seconds))
        lines.append(
            f"<tr><th>{case}</th><td>{escape(run_title(run))}</td>{body}<td>{time}</td></tr>"
        )
    remarks = [f"<sup>{number}</sup> {escape(note)}" for note, number in notes.items()]
    if len(runs) > _MOST_RUNS:
        remarks.append(f"The first {_MOST_RUNS} of {len(runs):,} runs; <code>rows</code> has all.")
    # The classes keep MathJax from reading a dollar sign in a name as the start of a formula.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table>{"".join(lines)}</table>'
        f"<p>{'<br>'.join(remarks)}</p></div>"
    )


def _figure(row: Row, cells: Cells, notes: dict[str, int]) -> str:
    mark = f"<sup>{notes.setdefault(row.note, len(notes) + 1)}</sup>" if row.note else ""
    if row.role == "benchmark":
        return f'<td>{cells.value}</td><td colspan="2">{cells.interval or cells.verdict}{mark}</td>'
    verdict = f'<b style="color:{_COLOURS.get(cells.verdict, "inherit")}">{cells.verdict}</b>'
    return f"<td>{cells.value}</td><td>{cells.error}</td><td>{verdict}{mark}</td>"
