"""Names that a user gives for what is in a store."""

from collections.abc import Iterable

from validator.errors import InputError
from validator.wording import nearest


def known(kind: str, name: str | None, names: Iterable[str]) -> str:
    """The name if it is among `names`. None stands for the only one."""
    names = list(names)
    if not names:
        raise InputError(f"The store has no {kind} to choose here.")
    if name is None and len(names) > 1:
        raise InputError(f'The campaign has several {kind}s; name one, as "{names[0]}".')
    if name is not None and name not in names:
        guess = nearest(str(name), names) or names[0]
        raise InputError(f'{kind} is {name!r}, which the store lacks. Did you mean "{guess}"?')
    return names[0] if name is None else name
