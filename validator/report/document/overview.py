"""Section 1: the conclusion in plain sentences, and the grid of verdicts."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from validator.report import text
from validator.report.document.parts import Cell, Table, error_words, rough, some
from validator.report.standings import OUTCOMES, Standing, Standings, worst_row

_MOST_COLUMNS = 6
_MOST_POINTS_TOLD_APART = 3
_EXACT = 1e-6
_VERBS = {
    "pass": "passes",
    "partial": "passes in part",
    "fail": "fails",
    "inconclusive": "is undecided",
    "not-applicable": "does not apply",
    "missing": "has no result",
}


class Finding(NamedTuple):
    """`words` go on from the name of a candidate, or of a swept `method`."""

    name: str
    method: str
    outcome: str
    words: str


def scope(standings: Standings) -> str:
    """What was compared with what, and how closely it had to agree."""
    manifest = standings.manifest
    cases = text.counted(len(manifest.cases), "case")
    benchmarks = some((run.entry.label for run in standings.benchmarks.values()), "method")
    if not standings.by_label:
        return f"The campaign has no candidate to judge. It computes {benchmarks} on {cases}."
    rules = [f"{text.MEASURES[m]} within {text.percent(t)}" for m, t in manifest.tolerance.items()]
    levels = text.listed([text.percent(level) for level in manifest.levels])
    return (
        f"The campaign holds {text.counted(len(standings.by_label), 'candidate')} against the "
        f"benchmark ({benchmarks}) on {cases}. To pass on a case, a candidate must give "
        f"{text.listed(rules)} of the benchmark at {levels}."
    )


def sharpness(standings: Standings) -> str:
    """How closely the benchmark itself knows the figures that are judged."""
    runs, tolerance = standings.benchmarks.values(), standings.manifest.tolerance
    widths = [width for run in runs for m in tolerance if (width := run.half_width(m))]
    if not widths or max(widths) < _EXACT:
        return ""
    widest = rough(100 * max(widths), 2)
    return f"The widest of the benchmark's own intervals for these figures is about ±{widest}%."


def findings(standings: Standings) -> Iterator[Finding]:
    """One for each candidate; the points of a long sweep are taken together by their outcome."""
    for method, runs in standings.by_method.items():
        labels = {run.entry.label: standings.by_label[run.entry.label] for run in runs}
        if len(labels) > _MOST_POINTS_TOLD_APART:
            yield from _over_a_sweep(method, labels)
            continue
        for label, own in labels.items():
            yield Finding(label, method, overall(own), _record(own) + _errors(own) + _gaps(own))


def overall(runs: Sequence[Standing]) -> str:
    return min((run.outcome for run in runs), key=OUTCOMES.index)


def _record(runs: Sequence[Standing]) -> str:
    counts = Counter(run.outcome for run in runs)
    if len(counts) == 1:
        where = {1: runs[0].entry.case, 2: "both cases"}.get(len(runs), f"all {len(runs):,} cases")
        return f"{_VERBS[runs[0].outcome]} on {where}."
    parts = [
        f"{verb} on {counts[outcome]:,}" for outcome, verb in _VERBS.items() if counts[outcome]
    ]
    return text.listed([f"{parts[0]} of {len(runs):,} cases", *parts[1:]]) + "."


def _over_a_sweep(method: str, labels: Mapping[str, Sequence[Standing]]) -> Iterator[Finding]:
    for outcome, verb in _VERBS.items():
        if chosen := [label for label, runs in labels.items() if overall(runs) == outcome]:
            runs = [run for label in chosen for run in labels[label]]
            settings = some((label.removeprefix(method).strip() for label in chosen), "setting")
            if all(run.outcome == outcome for run in runs):
                record = _record(list({run.entry.case: run for run in runs}.values()))
            else:
                record = (
                    f"{verb} {'wherever it applies' if outcome == 'pass' else 'on some cases'}."
                )
            words = f"with {settings} {record}{_errors(runs)}{_gaps(runs)}"
            yield Finding(method, method, outcome, words)


def _errors(runs: Sequence[Standing]) -> str:
    rows = [row for run in runs for row in run.judged]
    if (worst := worst_row(rows)) is None:
        return ""
    failed = [row.error or 0 for row in rows if row.verdict == "fail"]
    low = sum(error < 0 for error in failed)
    direction = ""
    if low and low == len(failed):
        direction = " Where it fails, it understates the risk."
    elif low:
        direction = f" It understates the risk in {low:,} of its {len(failed):,} failing figures."
    elif failed:
        direction = " Where it fails, it overstates the risk."
    figure = text.figure_name(worst.measure, worst.level)
    where = f" on {worst.case}" if len({row.case for row in rows}) > 1 else ""
    kind = {"fail": "failing error", "inconclusive": "undecided error"}.get(
        str(worst.verdict), "error"
    )
    return f"{direction} Its largest {kind} is {error_words(worst.error)}, in {figure}{where}."


def _gaps(runs: Sequence[Standing]) -> str:
    withheld = [row for run in runs if run.outcome != "not-applicable" for row in run.withheld]
    if not withheld:
        return ""
    names = some((text.figure_name(row.measure, row.level) for row in withheld), "figure")
    cases = {row.case for row in withheld}
    everywhere = cases == {run.entry.case for run in runs}
    where = "" if everywhere else f" on {text.counted(len(cases), 'case')}"
    return f" It does not give {names}{where}, so no verdict covers that."


def grids(standings: Standings, anchors: Mapping[str, str]) -> Iterator[Table]:
    """Cases by candidates, turned or cut where that would be wider than a page."""
    for labels, cases in _families(standings).items():
        rows = [[Cell(), *map(Cell, labels)]]
        for case in cases:
            cells = {run.entry.label: _verdict(run) for run in standings.by_case[case]}
            verdicts = [cells.get(label, Cell(below="not asked for")) for label in labels]
            rows.append([Cell(case, link=anchors[case]), *verdicts])
        if len(labels) > max(_MOST_COLUMNS, len(cases)):
            rows = [list(column) for column in zip(*rows, strict=True)]
        columns = len(rows[0]) - 1
        step = math.ceil(columns / math.ceil(columns / _MOST_COLUMNS))
        for start in range(1, columns + 1, step):
            head, *body = ([row[0], *row[start : start + step]] for row in rows)
            yield Table(head, body)


def _families(standings: Standings) -> dict[tuple[str, ...], list[str]]:
    """All cases in one grid, or if that would be mostly empty, those with the same candidates."""
    everyone = tuple(standings.by_label)
    cases = {case: runs for case, runs in standings.by_case.items() if runs}
    filled = sum(map(len, cases.values()))
    together = len(everyone) <= _MOST_COLUMNS or 2 * filled >= len(everyone) * len(cases)
    families = defaultdict(list)
    for case, runs in cases.items():
        families[everyone if together else tuple(run.entry.label for run in runs)].append(case)
    return families


def _verdict(run: Standing) -> Cell:
    below = []
    if worst := run.worst():
        below.append(f"{error_words(worst.error)} {text.figure_name(worst.measure, worst.level)}")
    if run.withheld and run.outcome != "not-applicable":
        below.append("not all figures given")
    return Cell(below="; ".join(below), kind=run.outcome)
