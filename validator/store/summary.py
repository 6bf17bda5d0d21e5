"""The rows of a campaign: each figure beside its benchmark, with its verdict."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from validator.risk.estimate import Estimate
from validator.risk.figures import Figure, Measure, wanted
from validator.risk.tails import Departure, TailComparison, compare_tails
from validator.risk.verdicts import Judgement, Verdict, judge
from validator.store.groups import Damage, Group, Variable
from validator.store.layout import SUMMARY, RunEntry
from validator.store.reader import Store
from validator.store.records import CURRENCY

_NUMBERS = {
    **dict.fromkeys(["value", "low", "high"], CURRENCY),
    "level": {"units": "1"},
    "error": {"units": "1"},
    "seconds": {"units": "s"},
}


class Row(NamedTuple):
    case: str
    label: str
    method: str
    role: str
    measure: Measure
    level: float | None
    value: float | None
    low: float | None
    high: float | None
    error: float | None
    verdict: Verdict | None
    seconds: float | None
    note: str


@dataclass
class Summary:
    """`missing` gives, by case and label, each run that is "unfinished", "failed" or "damaged"."""

    rows: list[Row] = field(default_factory=list)
    tails: dict[tuple[str, str], TailComparison] = field(default_factory=dict)
    missing: dict[tuple[str, str], str] = field(default_factory=dict)

    def attributes(self) -> dict[str, Any]:
        return {
            "tails": [
                {"case": case, "label": label, "start": tail.start, "end": tail.end}
                | {"departures": [departure._asdict() for departure in tail.departures]}
                for (case, label), tail in self.tails.items()
            ],
            "missing": [
                {"case": case, "label": label, "state": state}
                for (case, label), state in self.missing.items()
            ],
        }

    def variables(self) -> dict[str, Variable]:
        """One variable a field. Null is NaN among numbers, and empty among texts."""
        return {
            name: Variable(("row",), np.array(column, dtype=float), _NUMBERS[name])
            if name in _NUMBERS
            else Variable(("row",), np.array([text or "" for text in column], dtype=object))
            for name, column in zip(Row._fields, zip(*self.rows, strict=True), strict=True)
        }


class _Found(NamedTuple):
    """A run as far as the store has it."""

    entry: RunEntry
    state: str
    note: str
    seconds: float | None = None
    estimate: Estimate = Estimate(())

    def figure(self, measure: Measure, level: float | None) -> Figure:
        if self.state == "done":
            return self.estimate.figure(measure, level)
        return Figure(measure, level, None, note=self.note)


def read_summary(store: Store) -> Summary:
    """The verdicts as they were written when the campaign finished."""
    group = Group(store.path / SUMMARY)
    columns: dict[str, list[Any]] = {name: group.read(name).tolist() for name in Row._fields}
    columns |= {name: list(map(_finite, columns[name])) for name in _NUMBERS}
    columns["verdict"] = [verdict or None for verdict in columns["verdict"]]
    return Summary(
        [Row(*values) for values in zip(*columns.values(), strict=True)],
        {(tail["case"], tail["label"]): _comparison(tail) for tail in group.attributes["tails"]},
        {(run["case"], run["label"]): run["state"] for run in group.attributes["missing"]},
    )


def summarise(store: Store) -> Summary:
    """Judge the runs that the store holds now."""
    summary = Summary()
    entries = (entry for entry in store.manifest.runs if entry.judged)
    for case, runs in groupby(entries, lambda entry: entry.case):
        benchmark = _find(store, next(runs))
        for run in (benchmark, *(_find(store, entry) for entry in runs)):
            summary.rows += _rows(run, benchmark, store.manifest.tolerance)
            if run.state not in ("done", "not-applicable"):
                summary.missing[case, run.entry.label] = run.state
            if run is not benchmark and (tail := _tail(run.estimate, benchmark.estimate)):
                summary.tails[case, run.entry.label] = tail
    return summary


def _find(store: Store, entry: RunEntry) -> _Found:
    try:
        record = store.record(entry)
        if record is None:
            return _Found(entry, "unfinished", "Not computed yet.")
        record.check()
        estimate = Estimate(record.figures, record.curve(), record.details)
        return _Found(entry, record.state, record.note, record.seconds, estimate)
    except Damage:
        return _Found(entry, "damaged", "The stored result is damaged; run the campaign again.")


def _rows(run: _Found, benchmark: _Found, tolerance: dict[str, float]) -> Iterator[Row]:
    entry = run.entry
    for measure, level in wanted(entry.levels):
        figure = run.figure(measure, level)
        error, verdict, remark = _judgement(run, benchmark, figure, tolerance.get(measure))
        note = figure.note if remark in figure.note else f"{figure.note} {remark}".strip()
        value, low, high, error = map(_finite, (figure.value, figure.low, figure.high, error))
        names = entry.case, entry.label, entry.method, entry.role
        yield Row(*names, measure, level, value, low, high, error, verdict, run.seconds, note)


def _judgement(
    run: _Found, benchmark: _Found, figure: Figure, tolerance: float | None
) -> Judgement:
    if run is benchmark:
        return Judgement(None, None)
    if run.state not in ("done", "not-applicable"):
        return Judgement(None, None if tolerance is None else "inconclusive")
    scenarios = benchmark.estimate.details.get("scenarios")
    count = int(scenarios) if isinstance(scenarios, int | float) else None
    sampled = "scenarios" in run.estimate.details
    reference = benchmark.figure(figure.measure, figure.level)
    return judge(figure, reference, tolerance, count, sampled=sampled)


def _tail(candidate: Estimate, benchmark: Estimate) -> TailComparison | None:
    if candidate.curve and benchmark.curve:
        return compare_tails(candidate.curve, benchmark.curve)
    return None


def _comparison(stored: dict[str, Any]) -> TailComparison:
    departures = tuple(
        Departure(item["start"], item["end"], item["side"], float(item["worst_ratio"]))
        for item in stored["departures"]
    )
    return TailComparison(stored["start"], stored["end"], departures)


def _finite(number: float | None) -> float | None:
    return number if number is not None and math.isfinite(number) else None
