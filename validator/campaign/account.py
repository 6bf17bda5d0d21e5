"""How a campaign was understood, as lines of text."""

from collections import defaultdict

import numpy as np

from validator.campaign.plan import Campaign, PlannedCase
from validator.inputs.reading import describe, span
from validator.wording import listing

#: Of the cases that one table sweeps out, so many are described in full.
_IN_FULL = 12


def account(campaign: Campaign) -> list[str]:
    lines = []
    by_entry = defaultdict(list)
    for case in campaign.cases:
        by_entry[case.entry].append(case)
    for cases in by_entry.values():
        lines += _case_lines(cases)
    for label, reading in campaign.readings.items():
        lines += [f"Method {label}", *(f"  {line}" for line in describe(reading)), ""]
    judged = [run for run in campaign.runs if run.entry.judged]
    for role in ("benchmark", "candidate"):
        labels = dict.fromkeys(run.entry.label for run in judged if run.entry.role == role)
        lines += [f"{role.capitalize()}s: {listing(labels) or 'none'}"]
    tolerances = ", ".join(f"{name} {100 * share:g}%" for name, share in campaign.tolerance.items())
    return [
        *lines,
        f"Levels: {', '.join(f'{100 * level:.10g}%' for level in campaign.levels)}",
        f"Tolerances: {tolerances or 'none'}",
        f"Ready to run: cases {len(campaign.cases):,}, runs {len(judged):,}, "
        f"warnings {len(campaign.warnings):,}.",
    ]


def _case_lines(cases: list[PlannedCase]) -> list[str]:
    """The cases of one sweep: the first in full, the others by what differs from it."""
    lines: list[str] = []
    first: list[str] = []
    for case in cases[:_IN_FULL]:
        own = [*describe(case.reading), _model(case)]
        lines += [f"Case {case.name}" + (", where it differs" if first else "")]
        lines += [f"  {line}" for line in own if line not in first]
        first = first or own
    if len(cases) > _IN_FULL:
        lines.append(f"And {len(cases) - _IN_FULL:,} more cases of {cases[0].entry}, all sound.")
    return [*lines, ""]


def _model(planned: PlannedCase) -> str:
    case = planned.case
    parts = ["Gaussian copula" if case.dof is None else f"t copula, dof {case.dof:g}"]
    if not case.normal_laws:
        parts = [f"{case.factor.name} factor, {case.noise.name} noise"]
    if len(case.correlation) > 1:
        pairs = case.correlation[~np.eye(len(case.correlation), dtype=bool)]
        parts.append(f"factor correlation {span(pairs.min(), pairs.max())}")
    parts.append(f"{case.lgd_law} LGD" if case.portfolio.stochastic_lgd else "fixed LGD")
    return f"model: {'; '.join(parts)}"
