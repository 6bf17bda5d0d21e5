"""A campaign's verdicts in one sentence."""

from collections import Counter, defaultdict

from validator.report.text import counted, listed
from validator.store.summary import Summary

#: A candidate's verdict on a case is the first of these that any of its figures has.
_WORST_FIRST = ("fail", "inconclusive", "pass", "not-applicable")
_VERBS = {
    "pass": ("passes", "pass"),
    "inconclusive": ("is undecided", "are undecided"),
    "fail": ("fails", "fail"),
    "not-applicable": ("does not apply", "do not apply"),
}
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
    verdicts = case_verdicts(summary)
    clauses = [_census(verdicts)] if len(verdicts) > _MOST_NAMED else _clauses(verdicts, summary)
    return "; ".join(clauses + lacking or ["There is no candidate to judge"]) + "."


def _worst(cases: dict[str, str]) -> str:
    return min(cases.values(), key=_WORST_FIRST.index)


def _census(verdicts: dict[str, dict[str, str]]) -> str:
    overall = Counter(map(_worst, verdicts.values()))
    parts = [f"{overall[kind]:,} {kind}" for kind in _VERBS if overall[kind]]
    return f"{len(verdicts):,} candidates, each by its worst verdict: {listed(parts)}"


def _clauses(verdicts: dict[str, dict[str, str]], summary: Summary) -> list[str]:
    """Each candidate by its worst verdict, and how often it has that one."""
    totals = Counter(row.label for row in summary.rows if row.measure == "el")
    partial = {
        row.label
        for row in summary.rows
        if row.verdict == "not-applicable" and verdicts[row.label][row.case] == "pass"
    }
    alike = defaultdict(list)
    for label, cases in verdicts.items():
        kind = _worst(cases)
        count = list(cases.values()).count(kind)
        alike[kind, count, totals[label], kind == "pass" and label in partial].append(label)
    clauses: list[str] = []
    for key in sorted(alike, key=lambda key: list(_VERBS).index(key[0])):
        kind, count, total, in_part = key
        words = [listed(alike[key]), _VERBS[kind][len(alike[key]) > 1]]
        if total > 1:
            every = "both" if total == 2 else f"all {total:,}"
            words += ["in", f"{count:,} of {total:,}" if count < total else every]
            words += [] if clauses else ["cases"]
        clauses.append(" ".join(words) + (" on the figures given" if in_part else ""))
    return clauses
