"""What a spreadsheet's number format tells its reader that the cell's value does not."""

import re

#: Excel's built-in formats that have a unit.
BUILT_IN = {"9": "0%", "10": "0.00%"}

#: Text in quotes, after a backslash or in a locale's brackets; and padding, which is not shown.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].')
_MONEY = re.compile(r"[$€£¥₩₹₽₺円元]|\b[A-Z]{3}\b")


def unit_shown(code: str) -> tuple[str, int] | None:
    """The unit after the number, and the power of ten by which the value is scaled to show it.

    Under 0.0%, the value 0.025 shows as 2.5%. Under 0.0"%", it is 2.5 that does.
    """
    if "%" in _LITERAL.sub("", code):
        return "%", 2
    found = re.search(r"%|\bbps?\b", _text(code))
    return (found[0], 0) if found else None


def currency_shown(code: str) -> str | None:
    found = _MONEY.search(_text(code) + re.sub(r"[\x00-#%-\x7f]", "", _LITERAL.sub("", code)))
    return found[0] if found else None


def _text(code: str) -> str:
    return "".join("".join(parts) for parts in _LITERAL.findall(code))
