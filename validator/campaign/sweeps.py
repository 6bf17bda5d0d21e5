"""Sweeps: a list in the place of a value gives one point for each of its items."""

import itertools
import math
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple


class Point(NamedTuple):
    """A table without lists, and the values taken from them, by dotted key."""

    table: dict[str, Any]
    swept: dict[str, Any]


def count(value: Any, literal: Collection[str] = ()) -> int:
    """The number of points, without making them. Keys in `literal` keep their lists."""
    if isinstance(value, dict):
        return math.prod(count(item) for key, item in value.items() if key not in literal)
    if isinstance(value, list):
        return sum(count(item) if isinstance(item, dict) else 1 for item in value)
    return 1


def points(table: dict[str, Any], literal: Collection[str] = ()) -> Iterator[Point]:
    """Every combination, the last key changing fastest."""
    axes: list[list[tuple[Any, dict[str, Any]]]] = [
        [(value, {})] if key in literal else list(_choices(str(key), value))
        for key, value in table.items()
    ]
    for combination in itertools.product(*axes):
        values = {key: value for key, (value, _) in zip(table, combination, strict=True)}
        yield Point(values, {key: item for _, swept in combination for key, item in swept.items()})


def flaws(table: dict[str, Any], literal: Collection[str] = ()) -> Iterator[str]:
    """Lists that are empty or that repeat a value."""
    for key, value in table.items():
        if key in literal:
            continue
        if isinstance(value, dict):
            yield from (f"{key}.{flaw}" for flaw in flaws(value))
        elif isinstance(value, list) and not count(value):
            yield f"{key} is an empty list; a sweep needs at least one value."
        elif isinstance(value, list):
            simple = [item for item in value if isinstance(item, str | int | float)]
            if len(set(simple)) < len(simple):
                yield f"{key} lists a value twice; a sweep takes each once."


def _choices(key: str, value: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    if isinstance(value, dict):
        for table, swept in points(value):
            yield table, {f"{key}.{inner}": item for inner, item in swept.items()}
    elif isinstance(value, list):
        for item in value:
            for choice in [p.table for p in points(item)] if isinstance(item, dict) else [item]:
                yield choice, {key: choice}
    else:
        yield value, {}
