"""A campaign's verdicts in one sentence."""

from collections import Counter, defaultdict

from validator.report.text import counted, listed
from validator.store.summary import Summary

#: A candidate's verdict on a case is the first of these that any of its figures has.
_WORST_FIRST = ("fail", "inconclusive", "pass", "not-applicable")
_MOST_NAMED = 5


def case_verdicts(summary: Summary) -> dict[str, dict[str, str]]:
    """By label and case, each finished candidate's verdict over all its figures."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for row in summary.rows:
        if row.verdict and (row.case, row.label) not in summary.missing:
            before = found[row.label].get(row.case, row.verdict)
            found[row.label][row.case] = min(before, row.verdict, key=_WORST_FIRST.index)
    return dict(found)


def conclusion(summary: Summary) -> str:
    """Who passes, who fails, and what is missing."""
    gaps = Counter(summary.missing.values())
    lacking = [
        f"{counted(gaps[state], 'run')} {wording}"
        for state, wording in [
            ("unfinished", "not finished"),
            ("failed", "could not be computed"),
            ("damaged", "damaged in the store"),
        ]
        if gaps[state]
    ]
    clauses = _clauses(case_verdicts(summary)) + lacking
    return "; ".join(clauses) + "." if clauses else "There is no candidate to judge."


def _clauses(verdicts: dict[str, dict[str, str]]) -> list[str]:
    if len(verdicts) > _MOST_NAMED:
        overall = Counter(min(v.values(), key=_WORST_FIRST.index) for v in verdicts.values())
        wordings = [
            ("pass", "pass wherever they apply"),
            ("fail", "fail somewhere"),
            ("inconclusive", "are undecided"),
            ("not-applicable", "never apply"),
        ]
        parts = [f"{overall[kind]:,} {wording}" for kind, wording in wordings if overall[kind]]
        return [f"Of {len(verdicts):,} candidates, {listed(parts)}"]
    return [f"{label} {_record(Counter(cases.values()))}" for label, cases in verdicts.items()]


def _record(counts: Counter[str]) -> str:
    wordings = {
        "pass": "passes",
        "fail": "fails",
        "inconclusive": "is undecided",
        "not-applicable": "does not apply",
    }
    total = counts.total()
    if len(counts) == 1:
        return wordings[next(iter(counts))] + (f" in all {total:,} cases" if total > 1 else "")
    parts = [f"{wording} in {counts[kind]:,}" for kind, wording in wordings.items() if counts[kind]]
    return listed([f"{parts[0]} of {total:,} cases", *parts[1:]])
