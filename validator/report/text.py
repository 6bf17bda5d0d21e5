"""Numbers, times and lists, fit to be read."""

import math

MEASURES = {"el": "EL", "sd": "SD", "var": "VaR", "es": "ES", "ec": "EC"}

_LEAST_DIGITS, _PLAIN_DIGITS, _MOST_DIGITS = 2, 5, 6


def decimals(value: float, low: float | None = None, high: float | None = None) -> int:
    """The last decimal place worth showing, negative for tens and above.

    It is the first digit of the interval's half-width, or the second if the first is 1 or 2.
    """
    size = max(abs(value), 0.0 if value else max(abs(low or 0.0), abs(high or 0.0)))
    if not size:
        return 0
    first = -math.floor(math.log10(size))
    if low is None or high is None or high <= low:
        return max(first + _PLAIN_DIGITS - 1, 0)
    place = -math.floor(math.log10((high - low) / 2 / 3))
    return min(max(place, first + _LEAST_DIGITS - 1), first + _MOST_DIGITS - 1)


def amount(value: float, places: int | None = None) -> str:
    """With thousands separators, to so many decimal places; by default up to five digits."""
    if places is None:
        whole, _, fraction = amount(value, decimals(value)).partition(".")
        return f"{whole}.{fraction.rstrip('0')}".rstrip(".")
    return f"{round(value, places) + 0.0:,.{max(places, 0)}f}"


def percent(fraction: float) -> str:
    """A level or a tolerance, with the digits that it was given."""
    return f"{100 * fraction:.12g}%"


def signed_percent(error: float) -> str:
    return f"{100 * error:+,.{2 if abs(error) < 0.1 else 1 if abs(error) < 1 else 0}f}%"


def figure_name(measure: str, level: float | None) -> str:
    return MEASURES[measure] + ("" if level is None else f" {percent(level)}")


def duration(seconds: float) -> str:
    if seconds < 0.995:
        return f"{seconds * 1000:.0f} ms" if seconds >= 0.001 else "<1 ms"
    if seconds < 100:
        return f"{seconds:.{1 if seconds < 9.95 else 0}f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
