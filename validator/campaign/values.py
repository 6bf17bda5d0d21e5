"""A campaign's values as names, as JSON, and as part of a fingerprint."""

import datetime
import hashlib
import json
import math
import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from dask.tokenize import tokenize


def native(value: Any) -> Any:
    """What TOML would have given for a value from Python: any short sequence is a list."""
    if isinstance(value, Mapping):
        return {key: native(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [native(item) for item in value]
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim < 2):
        return value.tolist()
    return value


def described(value: Any, stand_in: Callable[[Any], str] | None = None) -> Any:
    """The value as JSON, with a name in the place of each object that has no such form."""
    if isinstance(value, Mapping):
        return {str(key): described(item, stand_in) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [described(item, stand_in) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, os.PathLike | datetime.date | datetime.time):
        return str(value)
    return (stand_in or _type_name)(value)


def fingerprint(*values: Any) -> str:
    """96 bits that change with any of the values."""
    text = json.dumps(described(values, tokenize), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def named(stem: str, settings: Mapping[str, Any]) -> str:
    """The name of one point of a sweep, such as `haar scale=8`."""
    return " ".join([stem, *(f"{key}={_word(described(item))}" for key, item in settings.items())])


def written(value: Any) -> str:
    """The value much as a campaign file has it, cut short if it is long."""
    text = json.dumps(described(value), ensure_ascii=False, separators=(", ", " = "))
    return text if len(text) <= 80 else f"{text[:77]}..."


def _word(value: Any) -> str:
    if isinstance(value, dict):
        inner = ",".join(f"{key}={_word(item)}" for key, item in value.items() if key != "law")
        return f"{value.get('law', '')}({inner})".removesuffix("()")
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return value.removeprefix("catalog:") if isinstance(value, str) else json.dumps(value)


def _type_name(value: Any) -> str:
    return f"<{getattr(value, '__qualname__', type(value).__name__)}>"
