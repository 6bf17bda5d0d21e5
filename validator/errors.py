"""The errors that a user is meant to read."""

import difflib
from collections.abc import Iterable


class ValidatorError(Exception):
    """Something could not be computed or read back. Commands exit with status 1."""


class InputError(ValidatorError, ValueError):
    """Bad input, with every fault found. Commands exit with status 2.

    Each fault gives place, value, rule and remedy.
    """

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


def nearest(name: str, valid: Iterable[str]) -> str | None:
    """The valid name most like a mistyped one, or None if none is at all like it."""
    folded = {candidate.casefold(): candidate for candidate in valid}
    matches = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.5)
    return folded[matches[0]] if matches else None
