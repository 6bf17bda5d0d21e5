"""The benchmark's VaR as a single-factor figure, a sector effect and a name effect."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from validator.store.groups import Damage
from validator.store.layout import RunEntry
from validator.store.reader import Store
from validator.store.summary import Row


class Split(NamedTuple):
    """In currency; NaN where a part is lacking. Errors are half-widths of 95% intervals."""

    case: str
    level: float
    hhi: float
    effective_names: float
    single_factor: float
    sector_effect: float
    name_effect: float
    var: float
    sector_effect_error: float
    name_effect_error: float
    note: str


def concentration_splits(store: Store, rows: Sequence[Row]) -> Iterator[Split]:
    benchmarks = {(r.case, r.level): r for r in rows if (r.role, r.measure) == ("benchmark", "var")}
    facts = {case.name: case.facts for case in store.manifest.cases}
    for entry in (entry for entry in store.manifest.runs if not entry.judged):
        details, note = _details(store, entry)
        for level in entry.levels:
            yield _split(benchmarks[entry.case, level], level, facts[entry.case], details, note)


def _details(store: Store, entry: RunEntry) -> tuple[dict[str, Any], str]:
    try:
        record = store.record(entry)
    except Damage:
        return {}, "The stored split is damaged; run the campaign again."
    return (record.details, record.note) if record else ({}, "Not computed yet.")


def _split(
    benchmark: Row, level: float, facts: dict[str, float], details: dict[str, Any], note: str
) -> Split:
    single, single_error, granular, granular_error = (
        float(details.get(f"{name} {level}", math.nan))
        for name in ("single_factor", "single_factor_error", "granular", "granular_error")
    )
    var = math.nan if benchmark.value is None else benchmark.value
    ends = benchmark.low, benchmark.high
    reach = max((abs(end - var) for end in ends if end is not None), default=0.0)
    return Split(
        case=benchmark.case,
        level=level,
        hhi=facts["hhi"],
        effective_names=facts["effective_names"],
        single_factor=single,
        sector_effect=granular - single,
        name_effect=var - granular,
        var=var,
        sector_effect_error=0.0 if granular == single else math.hypot(single_error, granular_error),
        name_effect_error=math.hypot(granular_error, reach),
        note=note or (benchmark.note if benchmark.value is None else ""),
    )
