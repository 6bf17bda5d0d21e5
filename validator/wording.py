"""Users' own text in messages: made safe, quoted, listed, and corrected where it is mistyped."""

import difflib
import json
import unicodedata
from collections.abc import Iterable

#: Unicode's categories of controls, format marks, surrogates, and line and paragraph breaks.
_UNSAFE = ("Cc", "Cf", "Cs", "Zl", "Zp")


def printable(text: str) -> str:
    """The text with its control characters spelt out, so that a terminal obeys none of them."""
    if text.isprintable():
        return text
    return "".join(
        char.encode("unicode_escape").decode() if unicodedata.category(char) in _UNSAFE else char
        for char in text
    )


def quote(text: str) -> str:
    """A user's text for a message: in quotes, and cut if long."""
    return printable(json.dumps(text if len(text) <= 60 else f"{text[:57]}...", ensure_ascii=False))


def listing(texts: Iterable[str], most: int = 12) -> str:
    names = list(texts)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quote, names[:most])) + more


def nearest(name: str, valid: Iterable[str]) -> str | None:
    """The valid name most like a mistyped one, or None if none is at all like it."""
    folded = {candidate.casefold(): candidate for candidate in valid}
    matches = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return folded[matches[0]] if matches else None


def suggestion(name: str, valid: Iterable[str]) -> str:
    """The `nearest` name as a question; empty if there is none."""
    guess = nearest(name, valid)
    return f"Did you mean {quote(guess)}?" if guess else ""
