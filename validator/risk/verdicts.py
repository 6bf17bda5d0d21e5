"""The rule that turns a candidate's figure and the benchmark's interval into a verdict."""

import math
from typing import Literal, NamedTuple, TypeAlias

from validator.risk.figures import Figure

Verdict: TypeAlias = Literal["pass", "fail", "inconclusive", "not-applicable"]

#: Figures that differ by less than this share are equal: they differ by rounding alone.
_ROUNDING = 1e-12


class Judgement(NamedTuple):
    """`error` is value / benchmark - 1; `note` adds to the candidate's own."""

    error: float | None
    verdict: Verdict | None
    note: str = ""


def judge(
    candidate: Figure,
    benchmark: Figure,
    tolerance: float | None,
    scenarios: int | None = None,
    *,
    sampled: bool = False,
) -> Judgement:
    """Pass if within `tolerance` of every value in the benchmark's interval, fail if of none.

    `scenarios` is the benchmark's count, from which an inconclusive verdict says how many
    would probably settle it. Without a tolerance there is an error but no verdict. A `sampled`
    candidate with too thin a tail agrees only by luck, so it cannot pass.
    """
    if candidate.value is None:
        return Judgement(None, None if tolerance is None else "not-applicable")
    if benchmark.value is None:
        if tolerance is None:
            return Judgement(None, None)
        return Judgement(None, "inconclusive", "The benchmark has no figure to compare with.")
    error = _relative_error(candidate.value, benchmark.value)
    if tolerance is None:
        return Judgement(error, None)
    if not benchmark.sound:
        return Judgement(error, "inconclusive", f"The benchmark cannot decide: {benchmark.note}")
    low = benchmark.value if benchmark.low is None else benchmark.low
    high = benchmark.value if benchmark.high is None else benchmark.high
    least, most = _agreeing(candidate.value, tolerance)
    if least <= low and high <= most:
        if sampled and not candidate.sound:
            return Judgement(error, "inconclusive", "Noise earns no pass.")
        return Judgement(error, "pass")
    if high < least or most < low:
        return Judgement(error, "fail", "" if error is not None else "The benchmark is zero.")
    margin = min(abs(benchmark.value - least), abs(benchmark.value - most))
    reach = max(high - benchmark.value, benchmark.value - low)
    return Judgement(error, "inconclusive", _remedy(benchmark, margin, reach, scenarios))


def _relative_error(value: float, benchmark: float) -> float | None:
    if benchmark == 0:
        return 0.0 if value == 0 else None
    return value / benchmark - 1


def _agreeing(value: float, tolerance: float) -> tuple[float, float]:
    """The benchmark values b with |value - b| <= tolerance * |b|, for a tolerance below 1."""
    slack = tolerance + _ROUNDING
    ends = value / (1 + slack), value / (1 - slack)
    return min(ends), max(ends)


def _remedy(benchmark: Figure, margin: float, reach: float, scenarios: int | None) -> str:
    if scenarios is None:
        return "The benchmark's bounds are too wide to decide; refine it."
    # Room for the estimate to move by its own new error: half-width at most margin / 1.5.
    needed = scenarios * (1.5 * reach / margin) ** 2 if margin > 0 else math.inf
    if benchmark.note:
        return (
            f"The benchmark's interval is too wide to decide, and its note says: {benchmark.note}"
        )
    if needed > 1e12:
        return "The error is so near the tolerance that no practical run would settle it."
    needed = max(needed, 2 * scenarios)
    unit = 10 ** math.floor(math.log10(needed))
    return f"About {math.ceil(needed / unit) * unit:,} scenarios would probably settle it."
