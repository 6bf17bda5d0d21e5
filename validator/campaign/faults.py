"""Faults in a campaign, gathered so that the user sees them all at once."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from validator.campaign.values import written
from validator.errors import InputError
from validator.wording import nearest, suggestion

Model = TypeVar("Model", bound=BaseModel)

_MOST_SHOWN = 200
_RULES = {
    "int_type": "a whole number",
    "float_type": "a number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "dict_type": "a table",
    "model_type": "a table",
    "list_type": "a list",
    "string_too_short": "some text",
}


class Faults:
    """Each fault is kept once, at the first place that has it, however many cases share it."""

    def __init__(self) -> None:
        self._found: dict[str, str] = {}

    def add(self, place: str, *faults: str, shared: bool = False) -> None:
        for fault in faults:
            self._found.setdefault(fault if shared else place + fault, f"{place}: {fault}")

    @contextlib.contextmanager
    def at(self, place: str, *, shared: bool = False) -> Iterator[None]:
        """Note an `InputError` from the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(place, *error.faults, shared=shared)

    def raise_any(self) -> None:
        found = list(self._found.values())
        if len(found) > _MOST_SHOWN:
            found[_MOST_SHOWN:] = [f"And {len(found) - _MOST_SHOWN:,} more faults."]
        if found:
            raise InputError(*found)


def validated(model: type[Model], table: Mapping[str, Any], also: Iterable[str] = ()) -> Model:
    """The table as a strict model, which takes `1e6` for a whole number all the same.

    `also` names the keys that the caller has taken out, to suggest them for mistyped ones.
    """
    try:
        return model.model_validate(table)
    except ValidationError as error:
        errors = error.errors()
    whole = {
        str(fault["loc"][0]): int(value)
        for fault in errors
        if fault["type"] == "int_type"
        and isinstance(value := table.get(str(fault["loc"][0])), float)
        and value.is_integer()
    }
    if whole:
        return validated(model, {**table, **whole}, also)
    by_key: dict[str, list[Any]] = {}
    for fault in errors:
        by_key.setdefault(str(fault["loc"][0]) if fault["loc"] else "", []).append(fault)
    keys = [*model.model_fields, *also]
    raise InputError(*(_sentence(key, group, keys) for key, group in by_key.items()))


def unknown_key(key: str, keys: Iterable[str]) -> str:
    keys = list(keys)
    advice = suggestion(key, keys) or f"The keys are {', '.join(keys)}."
    if key == "levels":
        advice = "Move it to the top of the file, above the first table."
    return f'"{key}" is not a key here. {advice}'


def _sentence(key: str, faults: list[Any], keys: list[str]) -> str:
    """One sentence for a key; a union of types gives several faults for it."""
    first, value = faults[0], faults[0]["input"]
    if first["type"] in ("extra_forbidden", "invalid_key"):
        return unknown_key(key, keys)
    if first["type"] == "missing":
        return f"{key} is missing; add it."
    rule = " or ".join(dict.fromkeys(map(_rule, faults))).replace(" or expected ", " or ")
    if not key:
        return f"{rule.rstrip('.')}."
    inner = [part for part in first["loc"][1:2] if len(faults) == 1 and isinstance(part, str)]
    choices = [word for fault in faults for word in _choices(fault)]
    guess = nearest(value, choices) if isinstance(value, str) else None
    advice = f' Did you mean "{guess}"?' if guess else ""
    return f"{'.'.join([key, *inner])} is {written(value)}; {rule.rstrip('.')}.{advice}"


def _rule(fault: Any) -> str:
    if fault["type"] in _RULES:
        return f"expected {_RULES[fault['type']]}"
    rule = str(fault["msg"]).removeprefix("Value error, ").replace("Input should be", "expected")
    return rule.replace("'", '"') if fault["type"] == "literal_error" else rule


def _choices(fault: Any) -> list[str]:
    return fault["ctx"]["expected"].split("'")[1::2] if fault["type"] == "literal_error" else []
