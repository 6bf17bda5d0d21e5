"""The errors that a user is meant to read."""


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
