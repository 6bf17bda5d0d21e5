"""Measures and levels as an engine's headers and labels write them."""

import re

from validator.inputs.tables.headers import parse_header, without_units
from validator.inputs.text.cells import plain
from validator.methods.outside.estimates import as_level, parse_measure

#: Words of a column that gives a figure's error, and not the figure.
_ERRORS = {"se", "stderr", "err", "error", "ci", "lo", "low", "lower", "hi", "high", "upper"}


def measure_of(text: str) -> tuple[str, float | None] | None:
    """As `parse_measure`, and also for a level without its point, as in VaR_999 or ES99p5."""
    text = re.sub(r"(?<=\d)[pP](?=\d)", ".", plain(text))
    return parse_measure(re.sub(r"(?<![\d.,])(?<!\d_)0?(9\d{2,4})(?![\d.,]|_\d)", r"0.\1", text))


def level_of(header: str) -> float | None:
    """The level of a header that is nothing else, such as "99.9%" or "0.999"."""
    found = re.fullmatch(r"(\d\d?(?:[.,]\d+)?) ?(%?)", without_units(header))
    number = float(found[1].replace(",", ".")) if found else 0.0
    level = as_level(number)
    return level if found and 0.5 <= level < 1 and not (found[2] and number < 1) else None


def speaks_of_measure(header: str) -> bool:
    words = {part for word in parse_header(header).words for part in re.split(r"\d+", word)}
    words.add(re.split(r"\d", parse_header(header).keys[0])[0])
    words.update(re.findall(r"[a-z]+", header.casefold()))  # VaR is one word, not Va and R
    return any(map(parse_measure, words)) and not words & _ERRORS
