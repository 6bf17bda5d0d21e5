"""A campaign's text: a file, a built-in name, or a dict from Python."""

import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from validator.campaign.values import described, native
from validator.errors import InputError
from validator.wording import suggestion

_BUILT_IN = Path(__file__).with_name("builtin")
_LARGEST_BYTES = 64 << 20


class Source(NamedTuple):
    """`place` begins each fault, and file names are relative to `base`."""

    name: str
    place: str
    text: str
    table: dict[str, Any]
    base: Path


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def read_source(campaign: str | os.PathLike[str] | Mapping[str, Any]) -> Source:
    if isinstance(campaign, Mapping):
        table = native(campaign)
        text = json.dumps(described(table), indent=2, ensure_ascii=False)
        return Source("campaign", "campaign", text, table, Path.cwd())
    if not isinstance(campaign, str | os.PathLike):
        raise InputError(
            f"campaign is a {type(campaign).__name__}; expected a file, a built-in name or a dict."
        )
    place = os.fspath(campaign)
    path = Path(place).expanduser()
    if not os.path.isfile(path) and place in built_in_names():
        path = _BUILT_IN / f"{place}.toml"
    text = _read_text(path, place)
    try:
        table = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{place} is not valid TOML: {error}. {_advice(path, error)}") from None
    return Source(path.stem, place, text, table, path.absolute().parent)


def _read_text(path: Path, place: str) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_BYTES + 1)
    except FileNotFoundError:
        known = [*built_in_names(), *map(str, path.parent.glob("*.toml"))]
        raise InputError(
            f"{place} is neither a file nor a built-in campaign ({', '.join(built_in_names())}). "
            + (suggestion(place, known) or "`validator init` writes one.")
        ) from None
    except OSError as error:
        raise InputError(f"{place} cannot be read: {error.strerror}. Give a TOML file.") from None
    if len(content) > _LARGEST_BYTES:
        raise InputError(f"{place} is over 64 MiB, too large for a campaign. Give a TOML file.")
    try:
        return content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{place}, line {line}: not UTF-8 text. A campaign is a TOML file, saved as UTF-8."
        ) from None


def _advice(path: Path, error: Exception) -> str:
    if path.suffix.lower() != ".toml":
        return f"If it is a portfolio, `validator init {path.name}` writes a campaign for it."
    if "'\\'" in str(error) or "hex value" in str(error):
        return "Put a path with backslashes in single quotes."
    return "Text needs quotes, and numbers take a decimal point and no % sign."
